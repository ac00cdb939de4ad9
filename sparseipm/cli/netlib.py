"""`sparseipm netlib`: list and fetch the Netlib problems."""

import argparse

from sparseipm.bench.catalogue import SETS, Entry, cache_folder, catalogue, local_copy
from sparseipm.bench.fetch import NETLIB_URL, fetch
from sparseipm.bench.tables import cell, progress, table
from sparseipm.cli.console import NO_ANSWER, SUCCESS, tell
from sparseipm.errors import InputError
from sparseipm.wording import counted


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", metavar="ACTION", required=True)
    listing = actions.add_parser("list", help="print sizes, optima and local files")
    fetching = actions.add_parser("fetch", help="download problems into the cache")
    for action in (listing, fetching):
        choices = f"a problem, or one of the sets {', '.join(SETS)} (default: all)"
        action.add_argument("names", nargs="*", metavar="NAME", help=choices)
    fetching.add_argument("--mirror", metavar="URL", help=f"a site laid out like {NETLIB_URL}")


def run(arguments: argparse.Namespace) -> int:
    entries = _chosen(arguments.names)
    if arguments.action == "list":
        header = "set", "problem", "rows", "columns", "nonzeros", "status", "optimum", "file"
        print(table(header, map(_row, entries)))
        return SUCCESS
    served = [entry for entry in entries if entry.source]
    if generated := [entry.name for entry in entries if not entry.source]:
        tell(f"Netlib has only programs that generate these, so they are left out: {', '.join(generated)}")
    failed = fetch(served, arguments.mirror, progress)
    verb = "is" if len(served) == 1 else "are"
    print(f"{len(served) - len(failed)} of {counted(len(served), 'problem')} {verb} in {cache_folder()}")
    if failed:
        tell(f"{len(failed)} could not be fetched; the same command tries only those again")
    return NO_ANSWER if failed or set(generated) & set(arguments.names) else SUCCESS


def _chosen(names: list[str]) -> list[Entry]:
    def words(entry: Entry) -> set[str]:
        return {entry.set, entry.name, f"{entry.set}/{entry.name}"}

    for name in names:
        if not any(name in words(entry) for entry in catalogue()):
            raise InputError(
                f"the catalogue has no set or problem {name!r}; `sparseipm netlib list` shows it"
            )
    return [entry for entry in catalogue() if not names or words(entry) & set(names)]


def _row(entry: Entry) -> tuple[object, ...]:
    file = local_copy(f"{entry.set}/{entry.cached.name}") or ("not fetched" if entry.source else "generated")
    sizes = (cell(size, ",") for size in (entry.rows, entry.columns, entry.nonzeros))
    return entry.set, entry.name, *sizes, entry.status, cell(entry.objective, ".11g"), file
