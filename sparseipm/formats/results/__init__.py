"""Files that hold what a solve found: solutions, bases, reports and conflicts."""
