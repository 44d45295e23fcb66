"""The file of an experiment: what it holds, resuming from it, and refusing it."""

import codecs
import dataclasses
import json
import math
import shutil
import unicodedata

import numpy as np
import pytest

import fastga
from fastga._experiment.file.json_lines import read_lines
from fastga._problem.variables import by_name
from tests.experiment.support import (
    FIXTURE,
    FIXTURE_2,
    QUICK,
    bowl,
    fixture_2_experiment,
    fixture_experiment,
    mixed,
    outcomes,
    records,
)

pytestmark = pytest.mark.filterwarnings("ignore:.*was begun by fastga")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "runs.jsonl"


def run(path, problems=None, **changes):
    """Return the experiment, and how many runs it did."""
    seen = []
    options = {"runs": 3, "workers": 1, "out": path, "callback": seen.append, **QUICK} | changes
    study = fastga.experiment(problems or bowl(), **options)
    return study, sum(progress.nit == 0 for progress in seen)


def test_load_gives_back_every_field(path):
    values = (math.nan, math.inf, -math.inf)
    odd = [fastga.Problem(lambda x, v=v: v, [(0, 1)], compile=False) for v in values]
    study, _ = run(path, ["G6", bowl(maximize=True), mixed(), *odd], methods=["ga", "ga-tuned"])
    loaded = fastga.load(path)
    assert len(study.results) == 21
    for ours, theirs in zip(study.results, loaded.results, strict=True):
        np.testing.assert_equal(dataclasses.asdict(theirs), dataclasses.asdict(ours))
    assert (outcomes(loaded), str(loaded)) == (outcomes(study), str(study))
    header, *lines = records(path)
    assert (header["version"], header["seed"]) == (2, study.seed)
    assert lines[-1]["seed"] == study.results[-1].seed
    assert lines[-1]["options"]["generations"] == 4
    assert lines[-1]["versions"]["numpy"] == np.__version__
    assert list(path.parent.iterdir()) == [path]


def test_only_missing_runs_are_done_with_the_stored_seed(path):
    first, count = run(path)
    before = path.read_bytes()
    again, none = run(path)
    fewer, also_none = run(path, runs=2)
    assert (count, none, also_none, path.read_bytes()) == (3, 0, 0, before)
    assert outcomes(again) == outcomes(first) and outcomes(fewer) == outcomes(first)[:2]
    more, count = run(path, runs=5)
    whole, _ = run(None, runs=5, seed=first.seed)
    assert count == 2 and path.read_bytes().startswith(before)
    assert outcomes(more) == outcomes(whole) == outcomes(fastga.load(path))


def test_problems_and_methods_are_added_and_the_stored_runs_kept(path):
    small = fastga.GA(population=10)
    run(path, seed=1)
    before = path.read_bytes()
    both = {"problems": ["G6", bowl()], "methods": [small, "ga"]}
    more, count = run(path, **both)
    assert count == 9 and path.read_bytes().startswith(before)
    assert outcomes(more) == outcomes(run(None, seed=1, **both)[0])
    assert sorted(outcomes(fastga.load(path))) == sorted(outcomes(more))
    before = path.read_bytes()
    part, count = run(path, "G6", methods=small)
    assert (count, outcomes(part), path.read_bytes()) == (0, outcomes(more)[:3], before)
    assert "the objective" in refusal(path, lambda: run(path, [bowl(0.5), "G10"]))


def test_each_cell_of_a_file_keeps_its_own_number_of_runs(path):
    run(path, runs=2)
    run(path, "G6", runs=3, methods=["ga", "death"])
    run(path, "G6", runs=4, methods="death")
    study = fastga.load(path)
    assert [len(cell.results) for cell in study.cells] == [2, 3, 4]
    assert (study.complete, study.runs) == (True, 4)
    path.write_bytes(b"".join(path.read_bytes().splitlines(True)[:-1]))
    assert "8 of 9 runs" in str(fastga.load(path))


@pytest.mark.parametrize("order", [1, -1])
def test_auto_keeps_its_runs_whether_or_not_it_stands_alone(path, order):
    counts = [run(path, methods=methods)[1] for methods in (["auto"], ["auto", "death"])[::order]]
    assert sum(counts) == 6 and len(fastga.load(path).cells) == 2


def test_an_addition_that_was_cut_anywhere_is_finished(path):
    run(path, seed=1, runs=1)
    start = path.stat().st_size
    whole, _ = run(path, [bowl(), "G6"], runs=1)
    data = path.read_bytes()
    for cut in (start + 1, start + 300, data.index(b"\n", start), len(data) - 9):
        path.write_bytes(data[:cut])
        study, count = run(path, [bowl(), "G6"], runs=1)
        assert count == 1 and outcomes(study) == outcomes(whole) == outcomes(fastga.load(path))
        assert len(records(path)) == 4


def test_a_version_1_file_takes_an_addition(path):
    shutil.copy(FIXTURE, path)
    options = {"runs": 2, "generations": 2, "polish": False, "out": path}
    added = fastga.experiment("G10", **options)
    assert path.read_bytes().startswith(FIXTURE.read_bytes())
    assert outcomes(fastga.load(path)) == outcomes(fastga.load(FIXTURE)) + outcomes(added)


def test_the_summary_tells_of_runs_from_two_versions(path):
    shutil.copy(FIXTURE, path)
    assert "fastga" not in str(fastga.load(path))
    both = f"0.1.0, {fastga.__version__}"
    for study in fixture_experiment(path, runs=3), fastga.load(path):
        assert study.summary().format("markdown").count(both) == 3  # One cell is not applicable.
        for shown in str(study), study._repr_html_():
            assert f"from fastga 0.1.0 and {fastga.__version__}" in shown


def test_a_run_that_raised_is_stored_and_tried_again(path):
    sound, _ = run(None, seed=1)
    fatal, objective = [sound.results[1].x.tolist()], bowl().objective
    problem = fastga.Problem(
        lambda x: 1 / 0 if x.tolist() in fatal else objective(x),
        [(-1, 1)] * 2,
        inequalities=lambda x: x[1] - 0.5,
        compile=False,
    )
    with pytest.warns(UserWarning, match="1 of 3 runs raised"):
        run(path, problem, seed=1)
    assert "ZeroDivisionError" in fastga.load(path).cells[0].errors[1]
    fatal.clear()
    study, count = run(path, problem)
    assert count == 1 and outcomes(study) == outcomes(sound) == outcomes(fastga.load(path))


def test_a_cell_that_proved_out_of_scope_is_not_tried_again(path):
    errors = [fastga.ScopeError("no surface"), ValueError("boom")]

    def fail(progress):
        if errors:
            raise errors.pop()

    methods = ["ga", fastga.GA(population=10)]
    run(path, methods=methods, callback=fail)
    study, count = run(path, methods=methods, runs=4)
    assert (study.cells[0].not_applicable, count, study.complete) == ("no surface", 1, True)


def test_a_full_disk_is_reported_and_the_batch_resumes(path):
    resource = pytest.importorskip("resource")
    whole, _ = run(path, seed=1)
    size, limits = path.stat().st_size, resource.getrlimit(resource.RLIMIT_FSIZE)
    path.unlink()
    try:
        resource.setrlimit(resource.RLIMIT_FSIZE, (size - 200, limits[1]))
        with pytest.raises(OSError, match=r"cannot add to .*runs\.jsonl"):
            run(path, seed=1)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    study, count = run(path)
    assert count == 1 and outcomes(study) == outcomes(whole) == outcomes(fastga.load(path))


def test_a_file_cut_anywhere_is_finished_and_keeps_its_whole_lines(path):
    whole, _ = run(path, seed=1)
    data = path.read_bytes()
    ends = [k for k, byte in enumerate(data) if byte == ord("\n")]
    for cut in (0, 1, 20, 100, *(end + shift for end in ends for shift in (-1, 0, 1, 200))):
        path.write_bytes(data[:cut])
        kept = [end for end in ends if end <= cut]
        study, count = run(path, seed=1)
        assert count == 3 - len(kept[1:])
        assert outcomes(study) == outcomes(whole) == outcomes(fastga.load(path))
        assert len(records(path)) == 4
        assert path.read_bytes().startswith(data[: max(kept, default=0)])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_every_beginning_of_a_line_counts_as_cut_short(encoding):
    line = json.dumps({"a": 'é"}\\', "b": [-1.5e-7, None, True], "c": {"d": {}}, "e": "}"})
    start, data = (text.encode(encoding) for text in ('{"a":1}\n', '{"a":1}\n' + line))
    for cut in range(len(start), len(data)):
        assert read_lines(data[:cut]).values == [(1, {"a": 1})]


def test_the_version_1_fixture_reads():
    study = fastga.load(FIXTURE)
    hill = study["Größe, 1e3", "GA(population=6)"]
    assert (study.seed, study.runs, study.complete) == (7, 2, True)
    assert [len(cell.results) for cell in study.cells] == [2, 2, 2, 0]
    assert (hill.best, hill.worst) == (0.9999853363982436, 0.9738101804711261)
    assert hill.results[0].seed == 51670086928279
    assert hill.results[0].history.nfev.tolist() == [6, 12, 18]
    assert np.isnan(study.results[0].history.fun).all()
    assert study["G6", "ga-tuned"].errors[1].endswith("MemoryError")
    assert "only for the built-in" in study.cells[3].not_applicable


def test_version_1_migrates_to_unnamed_variables_and_no_constraint_values():
    result = fastga.load(FIXTURE).results[0]
    assert result.variables == {"x[0]": result.x[0], "x[1]": result.x[1]}
    assert (result.inequalities.size, result.evaluation) == (0, "compiled")


def test_the_version_2_fixture_reads_and_resumes(path):
    study = fastga.load(FIXTURE_2)
    result = study["mixed", "ga"].results[0]
    assert (study.complete, len(study.cells)) == (True, 3)
    np.testing.assert_equal(result.variables, by_name(mixed()._statement.box.places, result.x))
    assert [type(value) for value in result.variables.values()][:3] == [float, int, float]
    assert result.inequalities.tolist() == mixed().evaluate(result.x).inequalities.tolist()
    assert "active" in str(result) and len(study["G3", "differential"].results[0].equalities) == 1
    shutil.copy(FIXTURE_2, path)
    more = fixture_2_experiment(path, runs=2)
    assert outcomes(more)[::2] == outcomes(study)[1:] and len(more.results) == 4


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"Maß": fastga.Choice([0.8, 1.0, 2.0])}, "the kinds of 'mixed'"),
        ({"offset": (0, None)}, "the bounds of 'mixed'"),
    ],
)
def test_other_kinds_of_variable_are_refused(path, changes, named):
    shutil.copy(FIXTURE_2, path)
    assert named in refusal(path, lambda: run(path, mixed(**changes), generations=3))


def test_other_names_are_refused_and_a_start_may_be_given_by_name(path):
    first, second = (bowl(bounds={name: (-1, 1), "b": (-1, 1)}) for name in "ac")
    run(path, first, x0={"b": 0.5, "a": 0})
    assert records(path)[0]["x0"] == [[0, 0.5]]
    assert "names" in refusal(path, lambda: run(path, second, x0=[0, 0.5]))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"Permutation",3', '"Permutation",9'),
        ('"order",', ""),
        ('"constraints":["', '"constraints":["more","'),
    ],
)
def test_damage_to_the_fields_of_version_2_is_refused(path, old, new):
    path.write_text(FIXTURE_2.read_text().replace(old, new))
    assert "is damaged: on line" in refusal(path, lambda: fastga.load(path))


def rewritten(text, parse=None, **style):
    values = (json.loads(line, parse_int=parse) for line in text.splitlines())
    return "".join(json.dumps(value, **style) + "\n" for value in values)


RESAVED = {
    "as it is": lambda text: text.encode(),
    "mark and CRLF": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 BE": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-le"),
    "blank lines": lambda text: text.replace("\n", "\n \n").encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "zeros": lambda text: text.encode() + bytes(100),
    "cut, then saved": lambda text: (text + '{"problem":"G\r\n').encode("utf-8-sig"),
    "indented": lambda text: rewritten(text, float, indent=1, sort_keys=True).encode(),
    "accents apart": lambda text: unicodedata.normalize(
        "NFD", rewritten(text, ensure_ascii=False)
    ).encode(),
    "joined": lambda text: text.encode("utf-8-sig") * 2,
}


@pytest.mark.parametrize("save", RESAVED.values(), ids=RESAVED)
def test_a_file_that_was_saved_again_loads_and_resumes(path, save):
    def numbers(study):
        return [item[2] for item in outcomes(study)]

    original = fastga.load(FIXTURE)
    path.write_bytes(save(FIXTURE.read_text()))
    assert numbers(fastga.load(path)) == numbers(original)
    study = fixture_experiment(path, runs=3)
    assert [len(cell.results) for cell in study.cells] == [3, 3, 3, 0]
    assert not study.cells[1].errors
    assert study.results[0].elapsed == original.results[0].elapsed  # It was not done again.
    assert numbers(fastga.load(path)) == numbers(study)


def refusal(path, action):
    before = path.read_bytes()
    with pytest.raises(ValueError, match="left as it is") as caught:
        action()
    assert path.read_bytes() == before and list(path.parent.iterdir()) == [path]
    assert str(path) in str(caught.value)
    return str(caught.value)


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"seed": 2}, "seed (1 there, 2 here)"),
        ({"generations": 5}, "generations (4 there, 5 here)"),
        ({"polish": True}, "polish"),
        ({"x0": [0, 0]}, "x0"),
        ({"methods": {"ga": fastga.GA(population=10)}}, "'GA()' there, 'GA(population=10)' here"),
        ({"problems": bowl(bounds=[(-2, 1)] * 2)}, "the bounds of 'problem'"),
        ({"problems": bowl(integrality=True)}, "integrality"),
        ({"problems": bowl(maximize=True)}, "maximize"),
        ({"problems": bowl(0.3001)}, "the objective of 'problem'"),
        ({"problems": bowl(inequalities=lambda x: x[1] - 0.6)}, "the constraints"),
        ({"problems": bowl(inequalities=None)}, "the constraints"),
    ],
)
def test_a_file_from_other_settings_is_refused_by_name(path, changes, named):
    run(path, seed=1)
    with path.open("a") as file:
        file.write('{"problem":')  # Not even this is mended.
    assert named in refusal(path, lambda: run(path, runs=4, **changes))


def test_a_changed_objective_is_noticed_where_hardly_a_point_is_feasible(path):
    narrow = {"inequalities": lambda x: abs(x[1]) - 0.01}
    run(path, bowl(**narrow), seed=1, generations=20)
    assert all(probe["fun"] is None for probe in records(path)[0]["problems"][0]["probes"])
    assert "objective" in refusal(path, lambda: run(path, bowl(0.4, **narrow), generations=20))


def test_noise_and_a_new_best_known_value_do_not_stop_a_resume(path):
    rng = np.random.default_rng(0)
    for runs, best_known in ((1, None), (2, 0.0)):
        noisy = fastga.Problem(
            lambda x: x[0] + rng.random(), [(0, 1)], compile=False, best_known=best_known
        )
        study, count = run(path, noisy, runs=runs)
        assert count == 1
    assert study.cells[0].gap == study.cells[0].median


@pytest.mark.parametrize(
    "content",
    [b"my notes", b"a,b\n1,2\n", b'{"a": 1}\n', b'{"a": 1', b"[1]", b"\x89PNG\r\n\x1a\n\xff"],
)
def test_a_foreign_file_is_refused(path, content):
    path.write_bytes(content)
    for action in (lambda: run(path), lambda: fastga.load(path)):
        assert "not a fastga experiment" in refusal(path, action)


@pytest.mark.parametrize(
    ("edit", "named"),
    [
        (lambda t: t.replace('"version":1', '"version":3'), "format version 3"),
        (lambda t: t.replace('"nfev":18,', "", 1), "on line 3, 'nfev' is missing"),
        (lambda t: t.replace('"feasible":false', '"feasible":"no"'), "line 3, in 'feasible'"),
        (lambda t: t.replace('"run":1', '"run":5'), "line 4, the seed"),
        (lambda t: t.replace('"elapsed"', "\n", 1), "line 3 is not JSON"),
        (lambda t: t[:-2] + ",}\n", "line 8 is not JSON"),
        (lambda t: t + "my notes", "line 9 is not JSON"),
        (lambda t: t + t.replace('"seed":7', '"seed":8'), "line 9, another experiment"),
        (lambda t: t.partition("\n")[2], "lost its first line"),
        (lambda t: f"[{','.join(t.splitlines())}]", "one JSON array"),
        (lambda t: t.replace("\\u00f6", "ö"), "line 1 is not UTF-8"),
    ],
)
def test_damage_is_refused_with_its_line(path, edit, named):
    path.write_text(edit(FIXTURE.read_text()), "cp1252")
    assert named in refusal(path, lambda: fixture_experiment(path))


def test_a_second_writer_is_refused(path):
    refusals = []

    def intrude(progress):
        with pytest.raises(BlockingIOError, match="another experiment is writing") as caught:
            run(path)
        refusals.append(caught)

    study, _ = run(path, callback=intrude, generations=4)
    assert len(refusals) == 15 and len(records(path)) == 4
    assert outcomes(fastga.load(path)) == outcomes(study)


def test_a_file_that_appears_after_it_was_looked_for_is_not_overwritten(path):
    def objective(x):  # First called for the header, when the path has been read.
        shutil.copy(FIXTURE, path)
        return x[0]

    with pytest.raises(BlockingIOError):
        run(path, fastga.Problem(objective, [(0, 1)], compile=False))
    assert path.read_bytes() == FIXTURE.read_bytes()


def test_paths_that_cannot_work_are_named(path):
    with pytest.raises(FileNotFoundError, match="there is no file"):
        fastga.load(path)
    with pytest.raises(FileNotFoundError, match="the folder of"):
        run(path / "runs.jsonl")
    with pytest.raises(IsADirectoryError, match="is a folder"):
        run(path.parent)
