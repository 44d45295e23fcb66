"""The paper's GA against pygmo's sga: 70 individuals, both timed in this run, once compiled."""

import multiprocessing
import statistics
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from contenders import batch, ga, race, start, typed_g10, yardstick
from tabulate import tabulate

import fastga
from fastga.problems import PAPER

RUNS = 30


def one_core(generations: int, rounds: int) -> None:
    rows = []
    for name in PAPER:
        pair = {"ours": ga(name, generations), "theirs": yardstick(name, generations)}
        ours, theirs = race(pair, rounds).values()
        rows.append((name, 1e3 * ours, 1e3 * theirs, theirs / ours))
    print(tabulate(rows, ("problem", "fastga, ms", "pygmo sga, ms", "ratio"), floatfmt=".1f"))
    print(f"\ngeometric mean: {statistics.geometric_mean(row[-1] for row in rows):.1f}")

    def whole(seed: int) -> None:
        fastga.solve("G10", generations=generations, seed=seed, progress=False)

    ours, theirs = race({"ours": whole, "theirs": yardstick("G10", generations)}, rounds).values()
    print(f"G10 with the polish: {1e3 * ours:.1f} ms, ratio {theirs / ours:.1f}")

    pair = {"built in": ga("G10", generations), "typed": ga(typed_g10(), generations)}
    built_in, typed = race(pair, 5 * rounds).values()
    print(f"G10 typed as plain functions takes {typed / built_in:.2f} times as long as built in")


def two_cores(generations: int, rounds: int) -> None:
    """Two processes that share nothing show how much a second core can give on this machine."""
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        for polish in False, True:
            ours = partial(batch, runs=RUNS, generations=generations, polish=polish)
            half = partial(ours, runs=RUNS // 2)
            contenders = {
                "one": ours,
                "two": partial(ours, workers=2),
                "apart": lambda seed, half=half: list(pool.map(half, [seed] * 2)),
                "theirs": yardstick("G10", generations),
            }
            one, two, apart, theirs = race(contenders, rounds).values()
            print(f"\n{RUNS} runs of G10 on two threads, {polish=}: {1e3 * two:.0f} ms")
            print(f"against {RUNS} of pygmo's on one core: {RUNS * theirs / two:.1f} times as fast")
            print(f"against one thread: {one / two:.2f}; two processes give {one / apart:.2f}")


if __name__ == "__main__":
    arguments = start(__doc__, generations=5000, rounds=25)
    one_core(arguments.generations, arguments.rounds)
    two_cores(arguments.generations, arguments.rounds)
