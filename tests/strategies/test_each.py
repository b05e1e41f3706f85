"""Each strategy compiles, proves an optimum, and is needed. CI also runs this on the oldest
versions allowed, so it needs nothing but the package and pytest."""

import itertools

import numpy as np
import pytest

import mwc_gpu as mwc
from mwc_gpu import strategies
from mwc_gpu.model.parameters import using
from mwc_gpu.runtime.stepwise import Stepwise
from tests.support import hidden_sets_case, random_case, tune
from tests.support.structured import structured_case

OPTIONS = {"colour-class": {"algorithm": "colour-class"}, "budgeted": {"max_size": 100}}
OPENERS = "splitting", "colour-class", "branch-and-reduce", "budgeted"
pytestmark = pytest.mark.usefixtures("early_reviews")


def case_for(kind):
    if issubclass(kind, Stepwise):
        tune(max_dense_conflicts=0, conflict_density=1)
        return random_case(0, 70, 0.8, "1..3")
    if kind.name == "partition":
        return hidden_sets_case(0, 120, 120)
    return structured_case(32) if kind.name == "lp" else random_case(0, 140, 0.5)


@pytest.mark.parametrize("kind", strategies.registered(), ids=lambda kind: kind.name)
def test_a_proof_by_each_strategy(kind, heard):
    case, name = case_for(kind), kind.name
    if name not in OPENERS:
        with using(left_out={name}):
            assert case.solve(threads=1).weight == case.optimum and not heard["join", name]
    tune(favoured=name, left_out={"relaxed search"})
    result = case.solve(threads=1, **OPTIONS.get(name, {}))
    assert (result.weight, result.status, result.stats.strategy) == (case.optimum, "optimal", name)


def test_a_proof_by_the_sat_solver():
    tune(favoured="core-guided")
    case = random_case(0, 60, 0.9, "unit")
    result = case.solve(threads=1)
    assert (result.weight, result.optimal, result.stats.nodes) == (case.optimum, True, 0)


def test_orbital_branching_saves_most_of_the_nodes_in_a_code():
    """The largest code of length 9, distance 4 and weight 4 has 18 words."""
    words = [set(ones) for ones in itertools.combinations(range(9), 4)]
    matrix = np.array([[len(u ^ v) >= 4 for u in words] for v in words])
    tune(favoured="splitting")
    result = mwc.solve(matrix, threads=1)
    with using(left_out={"orbits"}):
        plain = mwc.solve(matrix, threads=1)
    assert (result.weight, plain.weight) == (18, 18)
    assert 10 * result.stats.nodes < plain.stats.nodes
