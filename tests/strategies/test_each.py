"""Each strategy compiles and proves an optimum. CI also runs this on the oldest versions allowed,
so it needs nothing but the package and pytest."""

import pytest

from mwc_gpu import strategies
from mwc_gpu.runtime import turns
from tests.support import random_case
from tests.support.structured import structured_case

OPTIONS = {"colour-class": {"algorithm": "colour-class"}}


def case_for(name):
    return structured_case(32) if name == "lp" else random_case(0, 140, 0.5)


@pytest.mark.usefixtures("early_reviews")
@pytest.mark.parametrize("name", [kind.name for kind in strategies.registered()])
def test_a_proof_by_each_strategy(name, monkeypatch):
    def favouring(runs, effort):
        return [max(runs, key=lambda run: run.strategy.name == name)]

    monkeypatch.setattr(turns, "due", favouring)
    case = case_for(name)
    result = case.solve(threads=1, **OPTIONS.get(name, {}))
    assert (result.weight, result.status, result.stats.strategy) == (case.optimum, "optimal", name)


@pytest.mark.usefixtures("early_reviews")
def test_orbital_branching():
    case = structured_case(1)
    assert case.solve(threads=1).weight == case.optimum
