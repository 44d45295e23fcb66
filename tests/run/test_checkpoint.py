import json
import shutil

import numpy as np
import pytest

import fastga
from fastga._methods.surveyed import HANDLINGS
from tests.support import ROOT, interpreted, outcome

both_methods = pytest.mark.parametrize("method", ["ga", "differential"])


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run é.ckpt"


def bowl(shift=0.0, bounds=((-5, 5), (-5, 5)), **definition):
    return fastga.Problem(lambda x: x @ x + shift * x[0], bounds, compile=False, **definition)


@both_methods
@pytest.mark.parametrize("problem", ["G10", interpreted("G6")], ids=["jit", "python"])
@pytest.mark.parametrize("stop", [{"generations": 50}, {"max_evaluations": 1234}])
def test_a_resumed_run_equals_an_unbroken_one(path, problem, method, stop):
    options = {"method": method, "generations": 100}
    first = fastga.solve(problem, checkpoint=path, **options | stop)
    unbroken = fastga.solve(problem, seed=first.seed, **options)
    for _ in range(2):  # The second call finds nothing left to do.
        assert outcome(fastga.solve(problem, checkpoint=path, **options)) == outcome(unbroken)
    assert [file.name for file in path.parent.iterdir()] == [path.name]


@pytest.mark.parametrize("stop", [30, 777, 2000, 5001])
def test_resuming_amid_the_repair_of_equalities(path, stop):
    options = {"seed": 1, "polish": False}
    fastga.solve("G13", checkpoint=path, max_evaluations=stop, **options)
    resumed = fastga.solve("G13", checkpoint=path, max_evaluations=20_000, **options)
    assert outcome(resumed) == outcome(fastga.solve("G13", max_evaluations=20_000, **options))


@pytest.mark.parametrize("failure", [KeyboardInterrupt, OSError])
def test_no_evaluation_is_repeated_after_an_interruption(path, failure):
    calls, fail_at = [], 100

    def objective(x):
        if len(calls) == fail_at:
            raise failure
        calls.append(x)
        return x @ x

    problem = fastga.Problem(objective, [(-5, 5)] * 2, name="problem", compile=False)
    options = {"seed": 1, "generations": 5, "polish": False}
    if failure is OSError:
        with pytest.raises(OSError):
            fastga.solve(problem, checkpoint=path, **options)
    else:
        assert fastga.solve(problem, checkpoint=path, **options).nfev == fail_at
    fail_at = None
    resumed = fastga.solve(problem, checkpoint=path, **options)
    assert len(calls) == resumed.nfev + 1  # One call confirms that the function is the same.
    assert outcome(resumed) == outcome(fastga.solve(bowl(), **options))


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"seed": 2}, "seed"),
        ({"method": fastga.GA(population=30)}, "method"),
        ({"method": "differential"}, "method"),
        ({"x0": [1, 1]}, "x0"),
        ({"problem": bowl(bounds=[(-5, 5), (-5, 6)])}, "bounds"),
        ({"problem": bowl(maximize=True)}, "maximize"),
        ({"problem": bowl(integrality=True)}, "integrality"),
        ({"problem": bowl(inequalities=lambda x: x[0])}, "constraints"),
        ({"problem": bowl(shift=0.1)}, "another problem"),
        ({"problem": "G6"}, "problem"),
    ],
)
def test_other_settings_are_refused_by_name(path, change, named):
    options = {"problem": bowl(), "seed": 1, "generations": 3, "checkpoint": path}
    fastga.solve(**options)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=f"{path.name}.*{named}.*left as it is"):
        fastga.solve(**options | change)
    assert path.read_bytes() == before


def test_another_number_of_constraints_is_refused(path):
    fastga.solve(bowl(inequalities=lambda x: x[0]), generations=1, checkpoint=path)
    with pytest.raises(ValueError, match="differ in the constraints"):
        fastga.solve(bowl(inequalities=lambda x: x), generations=1, checkpoint=path)


def flip_a_bit(data):
    middle = len(data) // 2
    return data[:middle] + bytes([data[middle] ^ 1]) + data[middle + 1 :]


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:-200], flip_a_bit, lambda data: b"notes\n"]
)
def test_a_damaged_file_is_refused_and_kept(path, damage):
    fastga.solve("G6", seed=1, generations=3, checkpoint=path)
    damaged = damage(path.read_bytes())
    path.write_bytes(damaged)
    with pytest.raises(ValueError, match=f"{path.name}' is damaged"):
        fastga.solve("G6", generations=5, checkpoint=path)
    assert path.read_bytes() == damaged


def test_a_later_format_is_refused(tmp_path):
    np.savez(tmp_path / "run.npz", header=json.dumps({"format": "fastga-checkpoint", "version": 9}))
    with pytest.raises(ValueError, match="format version 9"):
        fastga.solve("G6", checkpoint=tmp_path / "run.npz")


def test_a_failed_save_leaves_the_last_one(path, monkeypatch):
    def disk_full(file, **arrays):
        file.write(b"half")
        raise OSError("no space left")

    fastga.solve("G6", generations=3, checkpoint=path)
    before = path.read_bytes()
    monkeypatch.setattr(np, "savez_compressed", disk_full)
    with pytest.warns(UserWarning, match="could not be saved: no space"):
        result = fastga.solve("G6", generations=6, checkpoint=path)
    assert result.nit == 6 and str(path) in result.message and "no space" in result.message
    assert path.read_bytes() == before and list(path.parent.iterdir()) == [path]


def test_a_missing_folder_is_refused_before_the_run(tmp_path):
    with pytest.raises(FileNotFoundError, match="folder"):
        fastga.solve("G6", checkpoint=tmp_path / "missing" / "run.npz")


# Each method keeps other arrays. The files are of 20 generations from seed 1, in populations of 8.
STORED = {
    **{name: ("G1", fastga.GA(8, handling=name)) for name in HANDLINGS},
    "boundary": ("G2", fastga.GA(8, handling="boundary")),
    "gaussian": ("G1", fastga.GA(8, mutation="gaussian", niching="clearing")),
    "log-normal": ("G1", fastga.GA(8, mutation="log-normal")),
    "differential": ("G1", fastga.Differential(8)),
    "repair": ("G13", fastga.Differential(8)),
}


@pytest.mark.parametrize("name", STORED)
def test_version_1_still_opens(path, name):
    problem, method = STORED[name]
    shutil.copy(ROOT / "tests" / "data" / "checkpoints-v1" / f"{name}.npz", path)
    with np.load(path) as stored:
        tally, best = stored["record.tally"][0], stored["record.x"][:, 0]
    options = {"method": method, "checkpoint": path, "polish": False}
    opened = fastga.solve(problem, generations=20, **options)
    assert (opened.seed, opened.nit, opened.nfev) == (1, 20, tally["evaluations"])
    assert opened.x.tolist() == best.tolist()
    continued = fastga.solve(problem, generations=40, **options)
    assert continued.nit == 40 and "departs" not in opened.message
    departure = f"after {opened.nfev:,} evaluations it departs"
    for result in continued, fastga.solve(problem, generations=41, **options):
        assert (departure in result.message) == (name != "differential")
    assert (continued.violation, continued.fun) <= (opened.violation, opened.fun)
    assert continued.history.nfev[:21].tolist() == opened.history.nfev.tolist()
    if name != "comoga":  # With eight individuals it finds no feasible point.
        finished = fastga.solve(problem, generations=1000, **options)
        assert finished.feasible and not finished.fun >= opened.history.fun[-1]


def test_the_differential_method_goes_on_as_release_0_1_did(path):
    """So it needs no note. That release gave this value for the same call."""
    shutil.copy(ROOT / "tests" / "data" / "checkpoints-v1" / "differential.npz", path)
    options = {"method": fastga.Differential(8), "checkpoint": path, "polish": False}
    assert fastga.solve("G1", generations=300, **options).fun == pytest.approx(-12.4479271382, 1e-9)


MIXED = {
    "gauge": fastga.Choice([0.8, 1.25, 2.0]),
    "leak": fastga.Real(1e-6, 1.0, log=True),
    "offset": (None, None),
    "order": fastga.Permutation(3),
}
# The files are of 100 evaluations from seed 1.
STORED_2 = {
    "ga": ("G1", fastga.GA(8)),
    "differential": ("G13", fastga.Differential(8)),
    "memetic": ("G13", fastga.Memetic(8)),
    "mixed": (fastga.Problem(lambda x: x[0] - x[1] + x[2] ** 2 + x[3], MIXED), fastga.Memetic(8)),
}


@pytest.mark.parametrize("name", STORED_2)
def test_version_2_still_opens(path, name):
    problem, method = STORED_2[name]
    shutil.copy(ROOT / "tests" / "data" / "checkpoints-v2" / f"{name}.npz", path)
    with np.load(path) as stored:
        f = stored["record.tally"][0]["f"]
    options = {"method": method, "checkpoint": path, "polish": False}
    opened = fastga.solve(problem, max_evaluations=100, **options)
    assert (opened.seed, opened.nfev) == (1, 100)
    assert not opened.feasible or opened.fun == pytest.approx(f)
    finished = fastga.solve(problem, max_evaluations=20_000, **options)
    assert finished.feasible and not finished.fun > opened.history.fun[-1] + 1e-9
    assert ("departs" in finished.message) == isinstance(method, fastga.Memetic)


def test_version_3_opens(path):
    """The file is of 100 evaluations from seed 1."""
    shutil.copy(ROOT / "tests" / "data" / "checkpoints-v3" / "memetic.npz", path)
    options = {"method": fastga.Memetic(8), "checkpoint": path}
    assert fastga.solve("G13", max_evaluations=100, **options).nfev == 100
    finished = fastga.solve("G13", **options)
    assert finished.fun == pytest.approx(0.0539415) and "departs" not in finished.message
