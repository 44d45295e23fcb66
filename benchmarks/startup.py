"""How long a whole `fastga solve G10` takes, with an empty and with a filled compile cache."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from statistics import mean

from contenders import race, start, yardstick


def python(cache: str, *arguments: str) -> None:
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    command = [sys.executable, *arguments]
    subprocess.run(command, env=environment, stdout=subprocess.DEVNULL, check=True)


def main(generations: int, rounds: int) -> None:
    def solve(cache: str, seed: int) -> None:
        options = f"--generations={generations}", f"--seed={seed}"
        python(cache, "-m", "fastga", "solve", "G10", *options)

    def seconds(run: Callable[..., object], *arguments: object) -> float:
        started = time.perf_counter()
        run(*arguments)
        return time.perf_counter() - started

    sga, cold, theirs = yardstick("G10", generations), [], []
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(rounds):
            cache = os.path.join(folder, str(seed))
            theirs.append(seconds(sga, seed))
            cold.append(seconds(solve, cache, seed))
            theirs.append(seconds(sga, seed))
        print(f"cold: {mean(cold):.1f} s, as long as {mean(cold) / mean(theirs):.1f} runs of sga")
        pair = {
            "solve": lambda seed: solve(cache, seed),
            "import": lambda seed: python(cache, "-c", "import numba, scipy.optimize"),
        }
        warm, imports = race(pair, rounds).values()
    print(f"warm: {warm:.2f} s, {warm / imports:.2f} times `import numba, scipy.optimize`")


if __name__ == "__main__":
    main(**vars(start(__doc__, generations=5000, rounds=5)))
