"""Problems x methods x runs."""

import contextlib
import functools
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from typing import Any

from .._methods.names import MethodLike
from .._problem.problem import Problem
from .._run.run import as_seed
from .._support.checks import flag, warn, whole, worker_count
from .._support.executors import as_executor
from .._support.streams import with_streams
from .._support.terminal import is_watched, new_bar
from .cell import Outcome
from .experiment import Experiment
from .file.header import describe, under_stored_labels
from .file.store import Store, as_path
from .plan import check_options, lay_out
from .runners.job import Job
from .runners.local import run_here
from .runners.remote import WINDOW, run_on
from .schedule import Outcomes, Schedule, Ticket

_MOST_RUNS = 1_000_000


def experiment(
    problems: Problem | str | Iterable[Problem | str] | Mapping[str, Problem | str],
    methods: MethodLike | Iterable[MethodLike] | Mapping[str, MethodLike] = "auto",
    *,
    runs: int = 30,
    seed: int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
    **solve_options: Any,
) -> Experiment:
    """Solve each problem with each method several times, on all cores.

    A run that raises counts as worst, and a warning reports it. Ctrl-C returns the finished runs.

    Parameters
    ----------
    problems, methods
        One, several, or a dict whose keys label them in tables and plots.
    runs
        For each problem and method. Run k has the same seed in all of them.
    seed
        From which the runs' seeds follow. By default a new one, or the one stored in ``out``.
    workers
        How many runs at a time: by default one per core, or as many as ``executor`` takes.
    executor
        A ``concurrent.futures`` executor or a Dask ``Client`` to do the runs. It is left running.
    out
        A JSON Lines file that gets each run as it ends. Runs already in it are not done again,
        and further problems, methods and runs are added to it.
    progress
        Show a progress bar. By default one appears after a second, in a terminal or notebook.
    **solve_options
        For every run: ``generations``, ``max_evaluations``, ``time_limit``, ``target``,
        ``polish``, ``x0`` and ``callback``, as in `solve`.
    """
    options, runs = check_options(solve_options), whole("runs", runs, 1, _MOST_RUNS)
    plan = lay_out(problems, methods, options)
    seed = None if seed is None else as_seed(seed)
    progress = None if progress is None else flag("progress", progress)
    workers = -1 if workers is None else workers
    workers = WINDOW if workers == -1 and executor is not None else worker_count(workers)
    execute = run_here if executor is None else functools.partial(run_on, as_executor(executor))

    store = None if out is None else Store(as_path("out", out))
    stored: Outcomes = [{} for _ in plan]
    filed = plan
    if store and store.header:
        filed = under_stored_labels(store.header, plan)
        stored = [store.outcomes.get(pairing.heading.labels, {}) for pairing in filed]
        seed = store.seed if seed is None else seed
    seed = as_seed(seed)
    if store:
        header = describe(filed, options, seed, runs)
        store.check(header, filed)
    schedule, cells = Schedule(stored, runs, seed), range(len(plan))
    jobs = {cell: Job(plan[cell], options) for cell in cells if schedule.settled(cell) < runs}
    with with_streams(), contextlib.ExitStack() as stack:
        if store and (jobs or store.torn):
            schedule.listeners.append(stack.enter_context(store.appending(header, filed)))
        if jobs and (progress or (progress is None and is_watched())):
            schedule.listeners.append(stack.enter_context(_bar(schedule, runs, bool(progress))))
        with contextlib.suppress(KeyboardInterrupt):
            _enter_failures(jobs, schedule)
            if missing := sum(runs - schedule.settled(cell) for cell in cells):
                execute(jobs, schedule, min(workers, missing))

    study = Experiment([pairing.heading for pairing in plan], schedule.outcomes, seed, runs)
    if store:
        study._note_makers(store.maker_of)
    if not study.complete:
        study._lost = schedule.lost
        cause = f"the executor failed ({schedule.lost})" if schedule.lost else "interrupted"
        warn(f"{cause}: {study._shortfall()}" + ("; run it again to resume" if out else ""))
    if errors := study._errors():
        warn(errors)
    return study


def load(path: str | os.PathLike[str]) -> Experiment:
    """Read the file that an experiment wrote through ``out=``, finished or not."""
    file = as_path("path", path)
    if not file.exists():
        raise FileNotFoundError(f"there is no file '{file}'")
    store = Store(file)
    if store.header is None:
        raise ValueError(f"'{file}' holds no experiment")
    headings = [cell.heading for cell in store.cells.values()]
    runs = [store.runs[heading.labels] for heading in headings]
    study = Experiment(headings, [*store.outcomes.values()], store.seed, runs)
    study._note_makers(store.maker_of)
    return study


def _enter_failures(jobs: dict[int, Job], schedule: Schedule) -> None:
    """Settle the cells in which no run can start, and drop their jobs."""
    for cell, job in list(jobs.items()):
        if job.failure is not None:
            for ticket in schedule.missing([cell]):
                schedule.enter(ticket, job.failure)
            del jobs[cell]


@contextlib.contextmanager
def _bar(
    schedule: Schedule, runs: int, at_once: bool
) -> Iterator[Callable[[Ticket, Outcome], None]]:
    shown = [schedule.settled(cell) for cell in range(len(schedule.outcomes))]

    def update(ticket: Ticket, outcome: Outcome) -> None:
        before, shown[ticket.cell] = shown[ticket.cell], schedule.settled(ticket.cell)
        bar.update(shown[ticket.cell] - before)

    delay = 0 if at_once else 1
    with new_bar(total=runs * len(shown), initial=sum(shown), unit=" runs", delay=delay) as bar:
        yield update
