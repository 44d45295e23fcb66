"""What each part of the memetic method is worth: the evaluations needed without it.

    python benchmarks/ablation.py [part ...] [--store folder]

A part is switched off by an edit to a copy of the source, so the kernels need no switches. Each
takes about two minutes. Results are kept in the store, and a second call goes on where one ended.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from ablation_parts import PARTS, Edit
from ablation_suites import SUITES
from tabulate import tabulate

ROOT = Path(__file__).resolve().parents[1]
WHOLE = "whole"  # The method with all its parts.
FAILURE = 4  # A run that misses its target counts as so many times its budget.


def edited(edit: Edit, root: Path) -> str:
    """Return the text of a file with an edit, which must fit in exactly one place."""
    text = (root / edit.file).read_text(encoding="utf-8")
    if text.count(edit.old) != 1:
        raise ValueError(f"{edit.file} has {edit.old!r} {text.count(edit.old)} times, not once")
    return text.replace(edit.old, edit.new)


def measure(edits: list[Edit], repeats: int, suites: list[str]) -> dict[str, list]:
    """Return the runs of ablation_suites.py, on a copy of the source with these edits."""
    with tempfile.TemporaryDirectory() as folder:
        for package in "fastga", "kernels", "problems":
            shutil.copytree(ROOT / package, Path(folder, package))
        for edit in edits:
            Path(folder, edit.file).write_text(edited(edit, Path(folder)), encoding="utf-8")
        command = [sys.executable, ROOT / "benchmarks" / "ablation_suites.py", str(repeats)]
        environment = os.environ | {"PYTHONPATH": folder}
        return json.loads(subprocess.check_output([*command, *suites], cwd=folder, env=environment))


def logs(runs: list[tuple[int | None, int]]) -> np.ndarray:
    """Return the logarithm of each run's cost."""
    return np.log([evaluations or FAILURE * budget for evaluations, budget in runs])


def cell(runs: list[tuple[int | None, int]], whole: list[tuple[int | None, int]]) -> str:
    """Return the geometric mean of the ratios, in bold if it is two standard errors from 1."""
    ratios = logs(runs) - logs(whole)
    text = f"{np.exp(ratios.mean()):.2f}"
    clear = abs(ratios.mean()) > 2 * ratios.std(ddof=1) / np.sqrt(len(ratios))
    return f"**{text}**" if clear else text


def table(results: dict[str, dict]) -> str:
    """Return a row for each part, and one with the whole method's solved runs."""
    whole = results.pop(WHOLE)
    rows = [["Runs solved", *(f"{sum(bool(n) for n, _ in r)} of {len(r)}" for r in whole.values())]]
    for name, suites in results.items():
        rows.append([name, *(cell(suites[suite], whole[suite]) for suite in whole)])
    return tabulate(rows, ["Without", *whole], "github", disable_numparse=True)


def main() -> None:
    """Measure what the store lacks, and print the table."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"default: all of {', '.join(PARTS)}")
    parser.add_argument("--suites", nargs="+", choices=SUITES, default=list(SUITES))
    parser.add_argument("--store", type=Path, default=Path("ablation"))
    parser.add_argument("--repeats", type=int, default=1, help="times the usual number of seeds")
    parser.add_argument("--check", action="store_true", help="only see that every edit fits")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - {WHOLE, *PARTS}:
        parser.error(f"there is no part {min(unknown)!r}")
    for edits in PARTS.values():
        for edit in edits:
            edited(edit, ROOT)
    if arguments.check:
        return
    arguments.store.mkdir(exist_ok=True)
    results = {}
    for name in WHOLE, *(arguments.parts or PARTS):
        path = arguments.store / f"{name}.json"
        known = json.loads(path.read_text()) if path.exists() else {}
        if missing := [suite for suite in arguments.suites if suite not in known]:
            known |= measure(PARTS.get(name, []), arguments.repeats, missing)
            path.write_text(json.dumps(known))
        results[name] = {suite: known[suite] for suite in arguments.suites}
    print(table(results))


if __name__ == "__main__":
    main()
