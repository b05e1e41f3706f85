"""Each strategy compiles and proves an optimum. CI also runs this on the oldest versions allowed,
so it needs nothing but the package and pytest."""

from functools import partial

import pytest

from mwc_gpu import strategies
from mwc_gpu.runtime import turns
from tests.support import hidden_sets_case, random_case, tune
from tests.support.structured import structured_case

OPTIONS = {"colour-class": {"algorithm": "colour-class"}}


def favouring(name, runs, effort):
    return [max(runs, key=lambda run: run.strategy.name == name)]


def case_for(name):
    if name == "partition":
        return hidden_sets_case(0, 120, 120)
    return structured_case(32) if name == "lp" else random_case(0, 140, 0.5)


@pytest.mark.usefixtures("early_reviews")
@pytest.mark.parametrize(
    "name", [kind.name for kind in strategies.registered() if not kind.takes_conflicts]
)
def test_a_proof_by_each_strategy(name, monkeypatch):
    monkeypatch.setattr(turns, "due", partial(favouring, name))
    case = case_for(name)
    result = case.solve(threads=1, **OPTIONS.get(name, {}))
    assert (result.weight, result.status, result.stats.strategy) == (case.optimum, "optimal", name)


@pytest.mark.usefixtures("early_reviews")
def test_orbital_branching():
    case = structured_case(1)
    assert case.solve(threads=1).weight == case.optimum


@pytest.mark.usefixtures("early_reviews")
@pytest.mark.parametrize(
    "name", [kind.name for kind in strategies.registered() if kind.takes_conflicts]
)
def test_a_proof_by_each_strategy_for_conflicts(name, monkeypatch):
    monkeypatch.setattr(turns, "due", partial(favouring, name))
    tune(monkeypatch, max_dense_conflicts=0, conflict_density=1)
    case = random_case(0, 70, 0.8, "1..3")
    result = case.solve(threads=1)
    assert (result.weight, result.status, result.stats.strategy) == (case.optimum, "optimal", name)
