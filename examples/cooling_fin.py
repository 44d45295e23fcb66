"""The lightest fin that sheds 40 W, by an external program that reads and writes files.

Stop it at any time and start it again: it goes on from fin.csv.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import fastga

SOLVER = [sys.executable, "-S", str(Path(__file__).resolve().with_name("external_solver.py"))]
WATTS = 40.0


def simulate(millimetres):
    with tempfile.TemporaryDirectory() as folder:  # Evaluations run side by side.
        Path(folder, "input.txt").write_text(" ".join(map(repr, millimetres.tolist())))
        subprocess.run(
            [*SOLVER, "input.txt", "output.txt"], cwd=folder, check=True, capture_output=True
        )
        output = dict(map(str.split, Path(folder, "output.txt").read_text().splitlines()))
    return float(output["grams"]), 1 - float(output["watts"]) / WATTS


fin = fastga.Problem.joint(simulate, {"length": (10, 150), "root": (0.5, 6), "tip": (0.3, 4)})
result = fastga.solve(
    fin,
    method="memetic",
    seed=1,
    max_evaluations=300,
    workers=4,
    batch=4,
    timeout=2,
    on_error="skip",
    log="fin.csv",
)
print(result)
