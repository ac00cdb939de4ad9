"""`sparseipm bench`: solve a set of problems and record the run."""

import argparse
import warnings
from functools import partial
from pathlib import Path
from typing import Any

from sparseipm.bench import runner
from sparseipm.bench.catalogue import SETS
from sparseipm.bench.cluster import on_cluster
from sparseipm.bench.entrants import OURS, Entrant, installed_peers, ours, peer
from sparseipm.bench.export import write_csv
from sparseipm.bench.peers import PEERS
from sparseipm.bench.problems import Problem, find_problems
from sparseipm.bench.records import read_run
from sparseipm.bench.regressions import DEFAULT_METHODS
from sparseipm.bench.tables import progress, solves_table, summary_table
from sparseipm.cli.console import NO_ANSWER, SUCCESS, tell
from sparseipm.cli.method_options import add_method_options, method_options
from sparseipm.cli.solver_options import add_solver_options, solver_options
from sparseipm.errors import InputError
from sparseipm.expressions.methods import NONLINEAR_METHODS
from sparseipm.options import LP_METHODS, check_between, check_count
from sparseipm.wording import counted

TIME_LIMIT_SECONDS = 300.0
# After a method's name, this makes an entrant of its own, so that one run can hold the method both ways.
WITH_CROSSOVER = "+crossover"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("paths", nargs="+", metavar="PATH", help=f"a file, a folder, or one of the sets {', '.join(SETS)}")
    add("--out", required=True, type=Path, metavar="RUN.jsonl", help="where to record the run")
    existing = parser.add_mutually_exclusive_group()
    existing.add_argument("--resume", action="store_true", help="measure only what RUN.jsonl lacks")
    existing.add_argument("--overwrite", action="store_true", help="replace RUN.jsonl")
    add("--csv", type=Path, metavar="FILE", help="export the run as CSV too")
    add("--markdown", action="store_true", help="print the tables as Markdown")
    names: dict[str, Any] = {"metavar": "NAME,...", "action": "extend", "type": lambda text: text.split(",")}
    methods = f"{', '.join(LP_METHODS)}, each with or without {WITH_CROSSOVER}"
    methods += f"; or, for .nl files, {', '.join(NONLINEAR_METHODS)}"
    add("--method", **names, help=f"any of {methods} (default: {LP_METHODS[0]})")
    add(
        "--peers",
        **names,
        help=f"also run any of {', '.join(PEERS)}; or all, for the usual ones that are installed",
    )
    add("--repeat", type=int, default=runner.REPEAT, metavar="N", help="short solves: best of N (default: 3)")
    add("--memory-limit", type=float, metavar="GB", help="for each solve (default: 90%% of the machine's)")
    cluster = parser.add_mutually_exclusive_group()
    cluster.add_argument("--workers", type=int, metavar="N", help="solve N problems at once, through Dask")
    cluster.add_argument("--scheduler", metavar="ADDRESS", help="solve on an existing Dask cluster")
    add_solver_options(parser, method=False)
    add_method_options(parser, one_problem=False)
    parser.set_defaults(threads=1, time_limit=TIME_LIMIT_SECONDS)


def run(arguments: argparse.Namespace) -> int:
    entrants, executor = _entrants(arguments), _executor(arguments)
    check_count("--repeat", arguments.repeat, 1)
    if arguments.memory_limit is not None:
        check_between("--memory-limit", arguments.memory_limit, 0.0)
    problems = find_problems(arguments.paths, progress)
    _check_outputs(arguments, problems)
    entrants += _all_peers(arguments, problems)
    try:
        records = runner.run(
            problems,
            entrants,
            arguments.out,
            progress,
            resume=arguments.resume,
            overwrite=arguments.overwrite,
            repeat=arguments.repeat,
            memory_limit=arguments.memory_limit and 1e9 * arguments.memory_limit,
            executor=executor,
        )
    except KeyboardInterrupt:
        tell(f"what had finished is in {arguments.out}; --resume goes on from there")
        raise
    order = {problem.name: place for place, problem in enumerate(problems)}
    records.sort(key=lambda record: order.get(record.problem, len(order)))
    print(solves_table(records, markdown=arguments.markdown), end="\n\n")
    print(summary_table(records, markdown=arguments.markdown))
    if unknown := sum(record.answered and not (record.measured or record.nonlinear) for record in records):
        progress(f"{counted(unknown, 'answer')} had no known result to be measured against")
    if arguments.csv:
        write_csv(records, arguments.csv)
    progress(f"written: {', '.join(str(path) for path in (arguments.out, arguments.csv) if path)}")
    return SUCCESS if all(record.answered for record in records if record.solver == OURS) else NO_ANSWER


def _entrants(arguments: argparse.Namespace) -> list[Entrant]:
    """Our methods, and the peers that are named."""
    options, methods = solver_options(arguments), arguments.method or [_default_method(arguments)]
    options |= method_options(arguments, [name.removesuffix(WITH_CROSSOVER) for name in methods])
    named = [name for name in dict.fromkeys(arguments.peers or []) if name != "all"]
    return [
        *(_method(name, options) for name in dict.fromkeys(methods)),
        *(_peer(name, arguments) for name in named),
    ]


def _default_method(arguments: argparse.Namespace) -> str:
    """What `solve` takes, except that a run which began under the earlier default goes on with it."""
    earlier, today = DEFAULT_METHODS
    if not (arguments.resume and arguments.out.is_file()):
        return today
    with warnings.catch_warnings(action="ignore"):  # the run warns when it reads the file again
        recorded = {record.entrant for record in read_run(arguments.out)}
    return earlier if earlier in recorded and today not in recorded else today


def _all_peers(arguments: argparse.Namespace, problems: list[Problem]) -> list[Entrant]:
    """Those that `--peers all` adds."""
    if "all" not in (arguments.peers or []):
        return []
    if not (installed := installed_peers(nl=any(problem.is_nl for problem in problems))):
        raise InputError("no peer is installed: pip install highspy highspy-extras piqp clarabel casadi")
    return [_peer(name, arguments) for name in installed if name not in arguments.peers]


def _peer(name: str, arguments: argparse.Namespace) -> Entrant:
    return peer(name, threads=arguments.threads, time_limit=arguments.time_limit, tol=arguments.tol)


def _method(name: str, options: dict[str, Any]) -> Entrant:
    crossover = {"crossover": True} if name.endswith(WITH_CROSSOVER) else {}
    return ours(name, method=name.removesuffix(WITH_CROSSOVER), **options | crossover)


def _executor(arguments: argparse.Namespace) -> runner.Executor:
    if arguments.workers is None and arguments.scheduler is None:
        return runner.in_order
    if arguments.scheduler is None:
        check_count("--workers", arguments.workers, 1)
    elif not arguments.scheduler:
        raise InputError("--scheduler needs an address, such as tcp://127.0.0.1:8786")
    return partial(on_cluster, workers=arguments.workers, scheduler=arguments.scheduler, report=progress)


def _check_outputs(arguments: argparse.Namespace, problems: list[Problem]) -> None:
    """Before the run, so that hours of it do not end in a typing error."""
    taken = {problem.path.resolve() for problem in problems}
    for path in filter(None, (arguments.out, arguments.csv)):
        if path.resolve() in taken:
            raise InputError(f"{path} is both an output and another file of this run")
        if path.is_dir() or not path.parent.is_dir():
            raise InputError(f"{path} must name a file in a folder that exists")
        taken.add(path.resolve())
    if arguments.csv and arguments.csv.exists():
        if not (arguments.resume or arguments.overwrite):
            raise InputError(f"{arguments.csv} exists: pass --overwrite to replace it")
        tell(f"{arguments.csv} will be replaced")
