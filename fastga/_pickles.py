"""The names under which fastga's objects are pickled, now and by release 0.1."""

import importlib
import sys

# A module of release 0.1, and the one that has its classes now.
_MOVED = {
    "_batch.cell": "_experiment.cell",
    "_batch.study": "_experiment.experiment",
    "_batch.tables": "_support.tables",
    "_methods.custom": "_methods.ga.own_operators",
    "_methods.feasible": "_methods.surveyed.feasible_first",
    "_methods.operators": "_methods.ga.operators",
    "_methods.ranking": "_methods.ga.algorithm",
    "_model.compiler": "_evaluation.evaluator",
    "_result": "_run.result",
    **{
        f"_methods.{name}": f"_methods.surveyed.{name}"
        for name in ("boundary", "death", "genocop", "hybrids", "penalties")
    },
    **{f"_model.{n}": f"_problem.{n}" for n in ("box", "catalog", "constraints", "problem")},
}


def settle_names(*public_modules: str) -> None:
    """Make public classes pickle under their public names, and old names lead to today's code."""
    for name in public_modules:
        module = sys.modules[name]
        for value in map(vars(module).get, module.__all__):
            if isinstance(value, type):
                value.__module__ = name
    for old, new in _MOVED.items():
        sys.modules[f"fastga.{old}"] = importlib.import_module(f"fastga.{new}")
    vars(sys.modules["fastga._methods.ga"])["GA"] = sys.modules["fastga"].GA  # Now a package.
