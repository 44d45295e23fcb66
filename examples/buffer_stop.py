"""The spring and damper that stop a wagon most gently within a given stroke.

One simulation gives both the objective and the constraint, so it is stated with `Problem.joint`
and runs once for each design.
"""

import numpy as np
from scipy.integrate import odeint

import fastga

MASS, SPEED, STROKE = 1000.0, 2.0, 0.2  # kg, m/s and m.
TIMES = np.linspace(0, 0.5, 501)


def impact(design):
    stiffness, damping = design

    def motion(state, time):
        travel, speed = state
        return speed, -(stiffness * travel + damping * speed) / MASS

    travel, speed = odeint(motion, [0, SPEED], TIMES).T
    force = stiffness * travel + damping * speed
    return force.max(), travel.max() - STROKE


problem = fastga.Problem.joint(
    impact, {"stiffness": (1e3, 2e5), "damping": (100, 2e4)}, compile=False
)

if __name__ == "__main__":
    result = fastga.solve(problem, method="memetic", max_evaluations=500, seed=1)
    print(result)
