"""``fastga reproduce cec2006``."""

import dataclasses
import math
import statistics

import pytest

import fastga
from fastga._cli import main
from fastga._reproduce.cec2006 import WINNER, measure, performance, report, target


def rows(text):
    return {line.split()[0]: line.split()[1:] for line in text.splitlines() if line}


def test_the_winners_figures_and_the_targets():
    assert len(WINNER) == 22 and round(statistics.geometric_mean(WINNER.values())) == 39_714
    assert target("G1") == -14.9999 and math.isnan(target("G20"))
    assert target("spring") == pytest.approx(0.012665232788 * 1.000001, rel=1e-12)


def test_the_command_prints_both_tables(capsys):
    assert main(["reproduce", "cec2006", "g10", "G13", "spring", "--runs", "3"]) == 0
    text = capsys.readouterr().out
    table = rows(text)
    assert [table[name][:2] for name in ("G10", "G13", "spring")] == [["3/3", "3/3"]] * 3
    assert table["G10"][-1] == "105,234" and "(the winner: 60,462)" in text


def test_the_memetic_method_pays_for_its_slopes(capsys):
    options = ["reproduce", "cec2006", "G7", "--method", "memetic", "--runs", "2", "--workers", "1"]
    assert main(options) == 0
    _, success, best, *_ = rows(capsys.readouterr().out)["G7"]
    assert success == "2/2" and 50 < int(best) < 500  # Each iteration probes ten variables.
    assert main([*options, "--mutation-rate", "0"]) == 2


def test_a_problem_outside_the_suites_is_refused(capsys):
    assert main(["reproduce", "cec2006", "sphere16"]) == 2
    assert "sphere16" in capsys.readouterr().err


def test_a_success_is_charged_no_fewer_evaluations_than_it_took():
    (result,) = measure("G13", fastga.Differential(), runs=1, seed=1)
    again = fastga.solve("G13", seed=result.seed, polish=False, max_evaluations=result.nfev)
    assert again.feasible and again.fun == result.fun <= target("G13")


def test_failed_and_infeasible_runs_count():
    (good,) = measure("G10", fastga.Differential(), runs=1, seed=1)
    good = dataclasses.replace(good, nfev=1000)
    short = dataclasses.replace(good, fun=target("G10") + 1e-6, nfev=500_000)
    infeasible = dataclasses.replace(good, feasible=False, violation=0.25)
    runs = [good, short, infeasible, dataclasses.replace(good, nfev=3000)]
    assert performance("G10", runs) == 4000
    text = report({"G10": runs, "G6": [short], "G20": [infeasible]}, "text")
    table = "3/4 2/4 1,000 2,000 3,000 2,000 1,414 4,000 105,234"
    assert rows(text)["G10"] == table.split() and "solved: - (" in text
    assert "G20 is infeasible in every run; the least violation is 0.25." in text
