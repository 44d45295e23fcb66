"""Stands for a compiled simulation: python external_solver.py input.txt output.txt

It marches along a cooling fin and prints five digits. As real solvers do, it gives up on some
inputs, and never ends on others.
"""

import math
import sys
import time
from pathlib import Path

CONDUCTIVITY, TRANSFER, EXCESS, WIDTH, DENSITY, STEPS = 200.0, 60.0, 80.0, 0.1, 2700.0, 200

length, root, tip = (float(word) / 1000 for word in Path(sys.argv[1]).read_text().split())
if tip > 1.5 * root:
    sys.exit("the mesh is inverted")
if length > 150 * root:
    time.sleep(3600)

conductance, step = TRANSFER * WIDTH * tip, length / STEPS  # Of all that lies further out.
for k in range(STEPS):
    area = WIDTH * (tip + (root - tip) * (k + 0.5) / STEPS)
    endless = math.sqrt(2 * TRANSFER * WIDTH * CONDUCTIVITY * area)
    fading = math.tanh(step * endless / (CONDUCTIVITY * area))
    conductance = endless * (conductance + endless * fading) / (endless + conductance * fading)
grams = 1000 * DENSITY * WIDTH * length * (root + tip) / 2
Path(sys.argv[2]).write_text(f"grams {grams:.4e}\nwatts {conductance * EXCESS:.4e}\n")
