"""The summary of skipped tests: one line for each cause."""

from collections import Counter


def pytest_terminal_summary(terminalreporter):
    causes = Counter(map(_cause, terminalreporter.stats.get("skipped", [])))
    for cause, count in causes.most_common():
        terminalreporter.write_line(f"{count:5} skipped: {cause}", yellow=True)


def _cause(report):
    path, _, reason = report.longrepr
    if "site-packages" in path or "_suite" in report.nodeid:
        return "a front end's own suite leaves them out for this solver"
    return reason.removeprefix("Skipped: ")
