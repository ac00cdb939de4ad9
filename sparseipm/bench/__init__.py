"""Running sets of problems and comparing the runs. The public interface to this is the command line."""
