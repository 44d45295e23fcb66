"""The statistics, tables, rank test and plots, mostly on runs with chosen values."""

import csv
import dataclasses
import io
import itertools
import math
from html.parser import HTMLParser

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastga
from fastga._experiment.cell import Failure, Heading
from fastga._experiment.report.ranks import holm
from fastga._run.result import History
from tests.experiment.support import FIXTURE, QUICK, bowl

TEMPLATE = fastga.load(FIXTURE).results[0]
RAISED = Failure("ValueError: boom")


def finished(fun, violation=0.0):
    values = np.array([math.nan, math.nan if violation else fun])
    history = History(np.arange(2), np.array([10, 20]), values, np.array([9.0, violation]))
    return dataclasses.replace(
        TEMPLATE, fun=fun, feasible=not violation, violation=violation, history=history
    )


def study_of(methods, problem="p", maximize=False, best_known=None):
    headings = [Heading(problem, name, problem, name, 2, maximize, best_known) for name in methods]
    cells = [
        {k: finished(run) if isinstance(run, int | float) else run for k, run in enumerate(runs)}
        for runs in methods.values()
    ]
    return fastga.Experiment(headings, cells, seed=1, runs=max(map(len, cells)))


@given(st.lists(st.floats(-1e6, 1e6), min_size=2, max_size=9), st.booleans())
def test_statistics_match_numpy(values, maximize):
    cell = study_of({"m": values}, maximize=maximize, best_known=3.0).cells[0]
    gaps = (3 - np.array(values)) if maximize else (np.array(values) - 3)
    assert (cell.best, cell.worst) == (min(values), max(values))[:: -1 if maximize else 1]
    assert [cell.median, cell.mean, cell.deviation, cell.gap] == pytest.approx(
        [np.median(values), np.mean(values), np.std(values, ddof=1), np.median(gaps)], abs=1e-6
    )
    assert (cell.feasible_rate, cell.success_rate) == (1, np.mean(gaps <= 1e-4))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("bad", "word"),
    [(finished(0.0, 1.0), "infeasible"), (RAISED, "failed"), (finished(math.nan), "not finite")],
)
def test_bad_runs_count_as_worst_and_are_never_dropped(sign, bad, word):
    study = study_of({"m": [bad, sign * 2, sign * 1]}, maximize=sign < 0, best_known=sign * 1.0)
    cell = study.cells[0]
    assert (cell.best, cell.median, cell.gap, cell.success_rate) == (sign, sign * 2, 1, 1 / 3)
    assert cell.worst == cell.mean == sign * math.inf and math.isnan(cell.deviation)
    assert study.summary().format().count(word) == 2


def test_one_run_equal_runs_and_extreme_values():
    one, equal, huge, both = study_of(
        {"a": [0.1], "b": [0.1] * 3, "c": [1e308, 1.5e308], "d": [-math.inf, math.inf]}
    ).cells
    assert (one.best, one.median, one.worst, one.mean) == (0.1,) * 4
    assert np.isnan([one.deviation, one.gap, one.success_rate]).all()
    assert (equal.mean, equal.deviation) == (0.1, 0)
    assert (huge.median, huge.deviation) == pytest.approx((1.25e308, 0.5e308 / math.sqrt(2)))
    assert (both.best, both.median) == (-math.inf, math.inf)


def test_a_rate_is_shown_as_100_percent_only_if_it_is():
    text = study_of({"m": [0] * 299 + [finished(0.0, 1.0)]}).summary().format()
    assert "99%" in text and "100%" not in text


@pytest.mark.parametrize(
    ("name", "markdown", "latex", "in_csv"),
    [
        ("1e3", "1e3", "1e3", "'1e3"),
        ("007", "007", "007", "'007"),
        ("=A1", "=A1", "=A1", "'=A1"),
        ("-x--y", "-x--y", "-x-{}-y", "'-x--y"),
        ("a|b", r"a\|b", r"a\textbar{}b", "a|b"),
        ("50%_x$", r"50%\_x\$", r"50\%\_x\$", "50%_x$"),
        ("[a]&<b>", r"\[a\]\&\<b\>", r"{[}a{]}\&\textless{}b\textgreater{}", "[a]&<b>"),
        ('a,"b"\nc', r'a,"b"\\nc', r'a,"b"\textbackslash{}nc', r'a,"b"\nc'),
    ],
)
def test_names_stay_text(name, markdown, latex, in_csv):
    study = study_of({name: [1 / 3], "other": [2]}, problem=name)
    for table in (study.summary(), study.rank_test()):
        assert table.rows[0]["problem"] == name
        assert table.format().splitlines()[2].split()[:2] == [name.replace("\n", r"\n")] * 2
        assert table.format("markdown").splitlines()[2].split()[1:4:2] == [markdown] * 2
        assert table.format("latex").splitlines()[4].split()[0:3:2] == [latex] * 2
        assert list(csv.reader(io.StringIO(table.format("csv"))))[1][:2] == [in_csv] * 2


class Page(HTMLParser):
    def __init__(self, shown):
        super().__init__()
        self.tags, self.texts = set(), []
        self.feed(shown._repr_html_())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, data):
        self.texts.append(data)


def test_names_and_errors_stay_text_in_html_and_in_the_notes():
    name = "<script>&amp;</td>\x1b[2J\u202e"
    methods = {name: [1, Failure(f"Error: {name}")], "b": [2], "c": [Failure(name, True)]}
    study = study_of(methods, problem=name)
    spelt = r"<script>&amp;</td>\x1b[2J\u202e"
    for shown in (study, study.summary(), study.rank_test()):
        page = Page(shown)
        assert page.tags <= {"div", "table", "thead", "tbody", "tr", "th", "td", "p"}
        assert page.texts.count(spelt) >= 2 and str(shown).replace("\n", "").isprintable()
    assert Page(study).texts[-1].endswith(f"not applicable: {spelt}")
    assert "\x1b" not in study._errors()


def test_tables_and_runs_convert_to_pandas(tmp_path):
    pandas = pytest.importorskip("pandas")
    path = tmp_path / "runs.jsonl"
    whole = fastga.experiment({"1e3": bowl(best_known=-1)}, runs=3, workers=1, out=path, **QUICK)
    lines = path.read_bytes().splitlines(True)
    path.write_bytes(b"".join(lines[:2] + lines[3:]))
    frame, last = fastga.load(path).to_frame(), whole.results[2]
    assert frame["run"].tolist() == [0, 2] and frame["problem"].tolist() == ["1e3"] * 2
    assert frame.loc[1, ["seed", "fun", "gap"]].tolist() == [last.seed, last.fun, last.fun + 1]
    assert frame.loc[1, "x"].tolist() == last.x.tolist()
    assert fastga.load(FIXTURE).to_frame()["error"].notna().sum() == 1
    summary = whole.summary()
    assert summary.to_frame().loc[0, "median"] == whole.cells[0].median
    assert pandas.DataFrame(summary).equals(summary.to_frame())
    assert "p_holm" in whole.rank_test().to_frame()  # It has no rows.


def test_csv_has_exact_numbers_and_blanks_where_there_are_none():
    study = study_of({"a": [-1 / 3], "b": [Failure("why", out_of_scope=True)]})
    a, b = csv.DictReader(io.StringIO(study.summary().format("csv")))
    assert (float(a["best"]), a["deviation"], a["not_applicable"]) == (-1 / 3, "", "")
    assert (b["runs"], b["best"], b["not_applicable"]) == ("0", "", "why")
    with pytest.raises(ValueError, match=r"unknown format 'tex'.*'latex'"):
        study.summary().format("tex")


def test_the_rank_test_matches_a_count_of_all_arrangements():
    a, b = [1, 2, 3, 4, 7], [5, 6, 8, 9, 10]

    def wins(first):
        return sum(p < q for p in first for q in {*a, *b} - set(first))

    extreme = [abs(wins(c) - 12.5) >= wins(a) - 12.5 for c in itertools.combinations(a + b, 5)]
    for maximize, better, share in ((False, "a", 23 / 25), (True, "b", 2 / 25)):
        (row,) = study_of({"a": a, "b": b}, maximize=maximize).rank_test().rows
        assert (row["better"], row["first_wins"]) == (better, share)
        assert row["p"] == row["p_holm"] == pytest.approx(np.mean(extreme))


def test_the_rank_test_orders_feasible_then_by_violation_then_failed():
    methods = {
        "failed": [RAISED] * 6,
        "far": [finished(-9.0, 2.0)] * 6,
        "near": [finished(0.0, 1.0)] * 6,
        "feasible": [5] * 6,
        "same": [5] * 6,
        "absent": [Failure("why", out_of_scope=True)],
    }
    *ordered, tied = study_of(methods).rank_test().rows
    assert len(ordered) == 9 and all(row["better"] == row["second"] for row in ordered)
    assert (tied["better"], tied["first_wins"], tied["p"]) == (None, 0.5, 1)
    assert "p (Holm)" in str(study_of({"alone": [1]}).rank_test())


def test_holm():
    assert holm([0.04, 0.01, 0.03, 0.6, 0.7]) == pytest.approx([0.12, 0.05, 0.12, 1, 1])


@pytest.fixture
def axes():
    def drawn(figure):
        figure.canvas.draw()  # Bad mathtext raises here.
        return figure.axes[0]

    yield drawn
    plt.close("all")


def test_the_convergence_plot_shows_the_median_with_infeasible_runs_as_worst(axes):
    methods = {r"_$\oops$": [1, 3, finished(0.0, 1.0)], "b": [Failure("why", out_of_scope=True)]}
    for maximize, best_known, last in ((False, None, 3), (True, None, 1), (True, 5.0, 4)):
        ax = axes(study_of(methods, r"$\oops$", maximize, best_known).plot_convergence())
        x, y = ax.lines[0].get_data()
        assert (x[-1], y[-1]) == (20, last) and np.isnan(y[:-1]).all()
    labels = [text.get_text() for text in ax.get_legend().get_texts()]
    assert labels == [r"_$\oops$", "b (not applicable)"]


def test_the_convergence_plot_ends_at_the_summarys_median(axes):
    polished = [dataclasses.replace(finished(1e3), fun=k * 1e-7, nfev=30 * k) for k in (1, 6, 9)]
    study = study_of({"a": polished}, best_known=0.0)
    x, y = axes(study.plot_convergence()).lines[0].get_data()
    assert (x[-1], y[-1], np.nanmax(y)) == (270, study.cells[0].gap, 1e3)


def test_a_method_has_one_colour_though_the_problems_have_other_methods(axes):
    headings = [Heading(p, m, p, m, 2, False, None) for p, m in ("pa", "pb", "qb")]
    figure = fastga.Experiment(headings, [{0: finished(1.0)}] * 3, 1, 1).plot_convergence()
    assert [[line.get_color() for line in ax.lines] for ax in figure.axes] == [["C0", "C1"], ["C1"]]


def test_the_convergence_plot_falls_back_on_the_violation(axes):
    ax = axes(study_of({"a": [finished(0.0, 2.0)], "b": [RAISED]}).plot_convergence())
    assert (ax.get_ylabel(), ax.lines[0].get_ydata()[-1]) == ("least violation", 2)


@pytest.mark.parametrize("best_known", [None, 0.0, 1.0])
def test_the_box_plot_shows_every_run(axes, best_known):
    study = study_of({r"$\oops$": [1, 3, RAISED], "b": []}, best_known=best_known)
    ax = axes(study.plot_boxes())
    wall, points = (line.get_xdata() for line in ax.lines)
    shift = best_known or 0
    assert points.tolist() == [1 - shift, 3 - shift, wall[0]]
    assert ax.get_xlim()[0] < points[0] < points[1] < wall[0] < ax.get_xlim()[1]
