"""What all tests share: the order of two imports, and a summary of skips with one line for each cause."""

from collections import Counter
from contextlib import suppress

# PuLP makes the symbols of the libraries that it imports global. If OSQP, which CVXPY's own tests call, were
# loaded after that, it would take HiGHS's `csc_copy` for its own, and crash.
with suppress(ImportError):
    import osqp  # noqa: F401


def pytest_terminal_summary(terminalreporter):
    causes = Counter(map(_cause, terminalreporter.stats.get("skipped", [])))
    for cause, count in causes.most_common():
        terminalreporter.write_line(f"{count:5} skipped: {cause}", yellow=True)


def _cause(report):
    path, _, reason = report.longrepr
    if "site-packages" in path or "_suite" in report.nodeid:
        return "a front end's own suite leaves them out for this solver"
    return reason.removeprefix("Skipped: ")
