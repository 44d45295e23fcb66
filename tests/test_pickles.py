"""What each release pickled still opens, and public classes pickle under their public names."""

import pickle

import fastga
from fastga import handling, operators
from tests.support import ROOT


def stored(name):
    return pickle.loads((ROOT / "tests" / "data" / "pickles-0.1" / f"{name}.pickle").read_bytes())


def test_a_result():
    result = stored("result")
    assert isinstance(result, fastga.Result)
    assert (result.problem, result.seed, result.history.nfev[-1]) == ("G6", 1, 420)
    assert "G6" in repr(result) and round(result.fun, 2) == -6961.81


def test_an_experiment_and_its_tables():
    study, summary, ranks = stored("experiment")
    assert [len(cell.results) for cell in study.cells] == [2, 2, 0]
    assert summary.format("csv") == study.summary().format("csv")
    assert "differential" in repr(ranks) and "not applicable" in repr(study)


def test_methods():
    assert stored("methods") == [
        fastga.Differential(population=12, patience=1),
        fastga.GA(
            30,
            crossover=operators.BLX(per_gene=True),
            mutation=operators.LogMutation(genes=2),
            niching=operators.Clearing(),
        ),
        fastga.GA(crossover=operators.Arithmetic(), mutation=operators.GaussianMutation()),
        fastga.GA(mutation=operators.LogNormalMutation()),
        *(fastga.GA(handling=getattr(handling, name)()) for name in handling.__all__),
    ]


def test_problems_and_errors():
    built_in, own = stored("problems")
    assert built_in is fastga.get_problem("G6")
    assert round(fastga.solve(own, generations=30, seed=1).fun, 6) == 2
    kinds = [fastga.ScopeError, fastga.CompileError, fastga.CompileWarning]
    assert list(map(type, stored("errors"))) == kinds


def test_new_pickles_name_no_private_module():
    assert b"fastga._" not in pickle.dumps([fastga.GA(handling="static"), fastga.Differential()])


def test_a_result_and_a_method_of_release_0_2():
    result, method = pickle.loads((ROOT / "tests" / "data" / "pickles-0.2.pickle").read_bytes())
    assert result.variables == {"ribs": 2} and result.inequalities.tolist() == [0]
    assert "active" in repr(result) and method == fastga.Memetic(patience=3)
