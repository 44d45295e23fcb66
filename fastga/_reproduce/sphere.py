"""``fastga reproduce sphere``: the comparison of operators in the paper's section 4."""

import argparse
import csv
import io
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from .._experiment.cell import run_seed
from .._support.checks import import_extra, whole, worker_count
from .._support.files import replacing
from .._support.terminal import compile_notice, is_watched, new_bar
from .sphere_figures import Study, distance_table, pictures
from .sphere_runs import RATES, all_settings, summarise, trace
from .study import add_run_flags

_MOST_RUNS = 10_000


def add_to(studies: Any) -> None:
    """Add the study."""
    parser = studies.add_parser(
        "sphere",
        help="Figures 1 to 8 of Ben Hamida and Petrowski (2000)",
        description="Compare the paper's crossovers and mutations on the truncated sphere, and save"
        " its Figures 1 to 8 as figureN.png, with their data as figureN.csv.",
    )
    add_run_flags(parser)
    parser.add_argument(
        "--out", default="sphere-study", metavar="FOLDER", help="(default: sphere-study)"
    )
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> None:
    runs, seed = whole("runs", arguments.runs, 1, _MOST_RUNS), whole("seed", arguments.seed, 0)
    workers = worker_count(arguments.workers)
    import_extra("matplotlib", "plot")
    folder = _writable_folder(arguments.out)
    study = _measure([run_seed(seed, run) for run in range(runs)], workers)
    print(f"Median distance to the optimum at the end of {runs} runs from seed {seed}\n")
    print(_final_medians(study))
    _save_table(folder / "final.csv", distance_table(study, latest=True))
    for number, (figure, table) in enumerate(pictures(study), 1):
        _save_table(folder / f"figure{number}.csv", table)
        with replacing(folder / f"figure{number}.png") as file:
            figure.savefig(file, format="png", dpi=100)
    print(f"\nFigures 1 to 8 and their data are in '{folder}'.")


def _writable_folder(name: str) -> Path:
    """Make the folder now, so that a long study does not end in a refusal."""
    folder = Path(name).expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise OSError(f"--out: cannot write into a folder '{folder}': {error.strerror}") from None
    return folder


def _measure(seeds: list[int], workers: int) -> Study:
    settings = all_settings()
    threads = ThreadPoolExecutor(workers)
    try:
        with compile_notice():
            futures = {s: [threads.submit(trace, s, seed) for seed in seeds] for s in settings}
            with new_bar(iterable=settings, unit=" settings", disable=not is_watched()) as bar:
                return {s: summarise([future.result() for future in futures[s]]) for s in bar}
    finally:
        threads.shutdown(cancel_futures=True)


def _final_medians(study: Study) -> str:
    from tabulate import tabulate

    rows: dict[tuple[Any, ...], dict[float, str]] = {}
    for setting, distances in study.items():
        rows.setdefault(setting[:3], {})[setting.mutation_rate] = f"{distances.median[-1]:.1e}"
    rates = (0.0, *RATES)
    table = [[*name, *(row.get(rate, "") for rate in rates)] for name, row in rows.items()]
    headers = ["n", "crossover", "mutation", "rate 0", *map(str, RATES)]
    return tabulate(table, headers, disable_numparse=True)


def _save_table(path: Path, rows: list[tuple[Any, ...]]) -> None:
    text = io.StringIO(newline="")
    csv.writer(text).writerows(rows)
    with replacing(path) as file:
        file.write(text.getvalue().encode())
