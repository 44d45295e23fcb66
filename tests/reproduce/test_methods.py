"""``fastga reproduce methods``."""

import fastga
from fastga._cli import main
from fastga._methods.surveyed import HANDLINGS
from fastga._reproduce.methods import medians


def test_the_command_shows_every_method_beside_the_published_figures(capsys):
    flags = "--runs 3 --seed 5 --workers 1 --max-evaluations 2000 --format markdown"
    assert main(["reproduce", "methods", *flags.split()]) == 0
    lines = [line for line in capsys.readouterr().out.splitlines() if line.startswith("|")]
    table = [[entry.strip() for entry in line.split("|")[1:-1]] for line in lines]
    rows = {row[0]: row[1:-1] for row in table}
    assert set(HANDLINGS) - set(rows) == {"ranking"}
    assert [entry == "n/a" for entry in rows["genocop"]] == [False] + [True] * 7
    assert [entry == "n/a" for entry in rows["boundary"]] == [True, False] + [True] * 6

    study = fastga.experiment("G2", "boundary", runs=3, seed=5, max_evaluations=2000, polish=False)
    (cell,) = study.cells
    best, median, worst = (f"{-value:.5f}" for value in (cell.best, cell.median, cell.worst))
    assert rows["boundary"][1] == median
    credited = [
        "G2",
        "boundary (11)",
        best,
        "0.80355",
        f"{median} (m)",
        "0.80296",
        worst,
        "0.80296",
    ]
    assert credited in table


def test_wins_losses_and_infeasible_runs_are_marked():
    frozen = fastga.GA(4, crossover_rate=0, mutation_rate=0)
    options = {"runs": 10, "seed": 1, "generations": 200, "polish": False}
    study = fastga.experiment(
        "G9", {"ga": "ga", "same": fastga.GA(71), "frozen": frozen}, **options
    )
    _, _, same, (_, entry, score) = medians(study)
    failures = sum(not result.feasible for result in study["G9", "frozen"].results)
    assert same[-1] == "0-0" and (entry, score) == (f"infeasible L [{failures}]", "0-1")

    _, _, (_, entry, score) = medians(fastga.experiment("G9", [frozen, "ga"], **options))
    assert entry.endswith(" W") and score == "1-0"
