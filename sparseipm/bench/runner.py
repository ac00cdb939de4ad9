"""Running every entrant on every problem, into a run file. All the benchmarks and races go through here."""

import zlib
from collections.abc import Callable, Collection, Generator, Sequence
from contextlib import closing
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from sparseipm.bench import machine
from sparseipm.bench.catalogue import catalogue
from sparseipm.bench.entrants import Entrant, require_installed
from sparseipm.bench.problems import Problem, Reference
from sparseipm.bench.process import Worker
from sparseipm.bench.records import Record, RunFile, relative_error
from sparseipm.errors import InputError
from sparseipm.wording import counted

REPEAT = 3


class Task(NamedTuple):
    """A problem, and the entrants that have yet to solve it."""

    problem: Problem
    entrants: list[Entrant]
    checksum: str


Measurements = Generator[tuple[Task, Entrant, dict[str, Any]], None, None]
# Measures the tasks, in any order, on workers that it makes with the function that it is given.
Executor = Callable[[Sequence[Task], Callable[[], Worker]], Measurements]


def in_order(tasks: Sequence[Task], new_worker: Callable[[], Worker]) -> Measurements:
    """The executor for this machine: one solve at a time."""
    for entrant in {entrant.name: entrant for task in tasks for entrant in task.entrants}.values():
        require_installed(entrant)
    with closing(new_worker()) as worker:
        for task in tasks:
            path = task.problem.path
            measured = worker.measure(path.name, path.read_bytes(), task.entrants)
            for entrant, fields in zip(task.entrants, measured, strict=True):
                yield task, entrant, fields


def run(
    problems: Sequence[Problem],
    entrants: Sequence[Entrant],
    out: Path,
    report: Callable[[str], None],
    *,
    resume: bool = False,
    overwrite: bool = False,
    redo: Collection[str] = (),
    repeat: int = REPEAT,
    memory_limit: float | None = None,
    executor: Executor = in_order,
) -> list[Record]:
    """Measure what the file lacks, and the entrants named in `redo` afresh. Return all of its records."""
    with closing(RunFile(out, resume=resume, overwrite=overwrite)) as file:
        kept = {key: record for key, record in file.records.items() if record.entrant not in redo}
        _check_options(entrants, kept.values(), out)
        tasks = [task for problem in problems if (task := _task(problem, entrants, kept, out)).entrants]
        total = sum(len(task.entrants) for task in tasks)
        if file.records:
            report(f"resuming {out}: {counted(len(file.records), 'record')} there, {total} to go")
        if any(record.software != machine.software() for record in kept.values()):
            report("some of the records that are kept were made with other software than this")
        if not tasks:
            return list(file.records.values())
        width = max(len(problem.name) for problem in problems), max(len(e.name) for e in entrants)
        report(f"{counted(total, 'solve')} to measure; the first may have to wait for the kernels to compile")
        with closing(executor(tasks, partial(Worker, entrants, repeat, memory_limit))) as measurements:
            for done, (task, entrant, fields) in enumerate(measurements, 1):
                record = _record(task, entrant, fields, len(problems))
                file.add(record)
                detail = record.message if record.seconds is None else f"{record.seconds:.4f} s"
                names = f"{record.problem:{width[0]}}  {record.entrant:{width[1]}}"
                report(f"[{done:{len(str(total))}}/{total}] {names}  {record.status}  {detail}")
        return list(file.records.values())


def _check_options(entrants: Sequence[Entrant], kept: Collection[Record], out: Path) -> None:
    options = {record.entrant: record.options for record in kept}
    for entrant in entrants:
        before = options.get(entrant.name, entrant.options)
        for name in entrant.options | before:
            if (old := before.get(name)) != (value := entrant.options.get(name)):
                raise InputError(f"cannot resume {out}: it ran {entrant.name} with {name}={old}, not {value}")


def _task(
    problem: Problem, entrants: Sequence[Entrant], kept: dict[tuple[str, str], Record], out: Path
) -> Task:
    task = Task(problem, [], f"{zlib.crc32(problem.path.read_bytes()):08x}")
    for entrant in entrants:
        record = kept.get((problem.name, entrant.name))
        if record is None:
            task.entrants.append(entrant)
        elif record.file_checksum != task.checksum:
            raise InputError(f"cannot resume {out}: its {problem.name} is not the file {problem.path}")
    return task


def _record(task: Task, entrant: Entrant, fields: dict[str, Any], planned: int) -> Record:
    known = (
        Reference(e.status, e.objective) for e in catalogue() if e.fingerprint == fields.get("fingerprint")
    )
    status, optimum = task.problem.reference or next(known, (None, None))
    objective = fields.get("objective")
    comparable = optimum is not None and objective is not None
    return Record(
        problem=task.problem.name,
        entrant=entrant.name,
        solver=entrant.solver,
        options=entrant.options,
        error=relative_error(fields["objective"], optimum or 0.0) if comparable else None,
        expected_status=status,
        expected_objective=optimum,
        file_checksum=task.checksum,
        planned=planned,
        date=datetime.now(UTC).isoformat(timespec="seconds"),
        **fields,
    )
