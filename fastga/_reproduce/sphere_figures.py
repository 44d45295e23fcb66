"""Figures 1 to 8 of the paper, drawn from their captions, each with the table behind it."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..kernels.plumbing.arrays import Reals
from ..problems import truncated_sphere
from .sphere_runs import CROSSOVERS, NONE, RATES, Distances, Setting, sampled_generations

Study = Mapping[Setting, Distances]

_FLOOR = 1e-16  # A distance of 0 is drawn here; the next float above 1 is 2.2e-16 away.
_COLOURS = {"Log": "#0072b2", "Gauss": "#d55e00", "LN": "#009e73"}
_DISTANCE = r"$\log_{10} d$"


class Picture(NamedTuple):
    """A Matplotlib figure, and its data with a row of headings first."""

    figure: Any
    table: list[tuple[Any, ...]]


def pictures(study: Study) -> Iterator[Picture]:
    """Yield the figures in the paper's order."""
    yield _landscape()
    yield _without_mutation(study)
    for dimension in (1, 16):
        for crossover in CROSSOVERS:
            yield _surfaces(study, dimension, crossover)


def distance_table(study: Study, latest: bool = False) -> list[tuple[Any, ...]]:
    """Return a row for each setting and sampled generation, or for the ``latest`` one alone."""
    rows: list[tuple[Any, ...]] = [(*Setting._fields, "generation", *Distances._fields)]
    for setting, distances in study.items():
        samples = zip(sampled_generations(setting.dimension), *distances, strict=True)
        rows += [(*setting, *sample) for sample in samples][-1 if latest else 0 :]
    return rows


def _new_figure(title: str, width: float) -> Any:
    from matplotlib.figure import Figure

    figure = Figure((width, 4.2), layout="constrained")
    figure.suptitle(title)
    figure.get_layout_engine().set(wspace=0.12)  # type: ignore[union-attr,call-arg]
    return figure


def _log(distances: Any) -> Reals:
    return np.log10(np.maximum(distances, _FLOOR))


def _landscape() -> Picture:
    sphere = truncated_sphere(2)
    axis = np.arange(-10, 51) / 10
    x1, x2 = np.meshgrid(axis, axis)
    points = np.column_stack([x1.ravel(), x2.ravel()])
    fitness = np.array([-sphere.objective(x) if x.min() >= 1 else 0.0 for x in points])
    figure = _new_figure("The truncated sphere for $n = 2$, under the death penalty", 5.6)
    ax = figure.add_subplot(projection="3d", xlabel="$x_1$", ylabel="$x_2$", zlabel="$f'_2$")
    ax.plot_surface(x1, x2, fitness.reshape(x1.shape), cmap="viridis", rstride=1, cstride=1)
    ax.view_init(28, -115)
    ax.locator_params(nbins=5)
    ax.set_box_aspect(None, zoom=0.95)
    return Picture(figure, [("x1", "x2", "fitness"), *zip(*points.T, fitness, strict=True)])


def _without_mutation(study: Study) -> Picture:
    shown = {s: d for s, d in study.items() if s.dimension == 1 and s.mutation == NONE}
    figure = _new_figure("$f_1$ without mutation: median and range of the runs", 5.6)
    ax = figure.add_subplot(xlabel="generation", ylabel=_DISTANCE)
    for setting, (smallest, median, largest) in shown.items():
        ax.plot(sampled_generations(1), _log(median), label=setting.crossover)
        ax.fill_between(sampled_generations(1), _log(smallest), _log(largest), alpha=0.2)
    ax.legend(loc="center right")
    ax.grid(alpha=0.3)
    return Picture(figure, distance_table(shown))


def _surfaces(study: Study, dimension: int, crossover: str) -> Picture:
    how = "without" if crossover == NONE else f"with {crossover}"
    figure = _new_figure(f"$f_{{{dimension}}}$ {how} crossover", 9.6)
    generations, limits = sampled_generations(dimension), (-16.5, 1.5)
    space = figure.add_subplot(1, 2, 1, projection="3d", zlim=limits, title="Median")
    space.set(xlabel="generation", ylabel="mutation rate", zlabel=_DISTANCE)
    space.view_init(18, -48)
    space.locator_params(nbins=5)
    end = figure.add_subplot(1, 2, 2, xlabel="mutation rate", ylabel=_DISTANCE, ylim=limits)
    end.set_title(f"Median and range at generation {generations[-1]}")
    end.grid(alpha=0.3)

    shown: dict[Setting, Distances] = {}
    for k, (mutation, colour) in enumerate(_COLOURS.items()):
        settings = [Setting(dimension, crossover, mutation, rate) for rate in RATES]
        shown |= {setting: study[setting] for setting in settings}
        smallest, median, largest = _log([study[setting] for setting in settings]).swapaxes(0, 1)
        grid = np.meshgrid(generations, RATES)
        space.plot_wireframe(*grid, median, color=colour, rstride=1, cstride=5, linewidth=0.8)
        rates = np.array(RATES) + 0.012 * (k - 1)  # Side by side, so that no bar hides another.
        spread = (median - smallest)[:, -1], (largest - median)[:, -1]
        end.errorbar(
            rates, median[:, -1], spread, None, "o-", color=colour, capsize=3, label=mutation
        )
    figure.legend(loc="outside right center", title="mutation")
    return Picture(figure, distance_table(shown))
