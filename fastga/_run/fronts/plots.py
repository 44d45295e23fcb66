"""A front as a picture."""

import textwrap
from typing import Any

import numpy as np

from ..._support.checks import import_extra
from ..._support.text import printable

_KNEE = {"color": "C3", "label": "knee", "zorder": 3}
_LABEL_WIDTH = 110  # Characters that fit side by side under parallel coordinates.


def label(front: Any, k: int) -> str:
    """Return an objective's name, and its direction if that is not the usual one."""
    return printable(front.names[k]) + " (maximised)" * front.maximize[k]


def plot(front: Any, ax: Any) -> Any:
    """Draw it. Three objectives on flat axes get parallel coordinates too."""
    objectives = len(front.names)
    if ax is None:
        size = min(max(6.4, 1.1 * objectives), 14), 4.8
        figure = import_extra("matplotlib.pyplot", "plot").figure(
            figsize=size, layout="constrained"
        )
        ax = figure.add_subplot(projection="3d" if objectives == 3 else None)
    if objectives == (3 if ax.name == "3d" else 2):
        _scatter(front, ax)
    else:
        _parallel_coordinates(front, ax)
    title = f"{front.problem}: {front.method}" + ", nothing feasible" * (not front.feasible)
    ax.set_title(printable(title), parse_math=False)
    return ax


def _scatter(front: Any, ax: Any) -> None:
    ax.plot(*front.fun.T, "o", markersize=3.5)
    ax.plot(*front.fun[front._knee(), :, np.newaxis], "*", markersize=14, **_KNEE)
    for k, axis in enumerate("xyz"[: len(front.names)]):
        getattr(ax, f"set_{axis}label")(label(front, k), parse_math=False)
        ax.locator_params(axis=axis, nbins=5)
    if ax.name == "3d":  # From the side of the worse values, a front is seen face on.
        x, y, z = front.maximize
        ax.view_init(elev=25, azim=(-135 if y else 135) if x != z else (-45 if y != z else 45))
        ax.set_box_aspect(None, zoom=0.88)
    ax.legend(loc="upper right" if ax.name == "3d" else "best")


def _parallel_coordinates(front: Any, ax: Any) -> None:
    """Each objective has an axis of its own, with its best value at the bottom."""
    places, scaled = np.arange(len(front.names)), front._scaled()
    ax.plot(places, scaled.T, color="C0", alpha=min(1.0, 0.1 + 15 / len(front)), linewidth=0.9)
    ax.plot(places, scaled[front._knee()], "*-", markersize=10, linewidth=2.2, **_KNEE)
    ax.vlines(places, 0, 1, color="0.25", linewidth=0.8)
    for k, values in enumerate(front.fun.T):
        ends = sorted((values.min(), values.max()), reverse=front.maximize[k])
        for height, value, side in zip((-0.03, 1.03), ends, ("top", "bottom"), strict=True):
            ax.text(k, height, f"{value:.3g}", ha="center", va=side, fontsize="small")
    width = max(_LABEL_WIDTH // max(len(places), 6), 6)
    ax.set_xticks(
        places,
        [textwrap.fill(label(front, k), width) for k in range(len(places))],
        parse_math=False,
    )
    ax.set_yticks([0, 1], ["best", "worst"])
    ax.set_ylim(-0.1, 1.1)
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0)
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False)
