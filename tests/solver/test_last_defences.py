"""Faults that would give a wrong answer only rarely, each brought about on purpose."""

from fractions import Fraction

import numpy as np
import pytest

import mwc_gpu as mwc
from mwc_gpu import strategies
from mwc_gpu.model import parameters
from mwc_gpu.model.incumbent import Clique
from mwc_gpu.runtime.run import Run
from mwc_gpu.runtime.state import State
from mwc_gpu.solver.question import Question
from tests.support import random_case
from tests.support.stopping import stopping_after


@pytest.mark.parametrize("search", [mwc.solve, mwc.vertex_cover])
def test_a_false_answer_is_never_returned(search, monkeypatch):
    monkeypatch.setattr(State, "harvest", lambda state: Clique(np.arange(3), 3))
    with pytest.raises(mwc.MwcError, match="internal error"):
        search(mwc.Graph.from_edges([(0, 1), (1, 2)]))


@pytest.mark.usefixtures("cold_start", "no_reductions", "tiny_slices")
def test_a_checkpoint_leaves_out_a_bound_whose_clique_is_unreported(tmp_path, monkeypatch):
    """Another thread has raised the shared bound, and the process dies before its report."""
    case, path, file = random_case(0, 60, 0.8), tmp_path / "saved", Run.file

    def raised_elsewhere(run, loan, report):
        file(run, loan, report)
        run.lower_bound.raise_to(case.optimum)

    with monkeypatch.context() as patch, stopping_after(3):
        patch.setattr(Run, "file", raised_elsewhere)
        stopped = case.solve(algorithm="splitting", checkpoint=path, threads=1)
    assert stopped.stats.nodes and stopped.weight < case.optimum
    assert case.solve(checkpoint=path).weight == case.optimum


@pytest.mark.usefixtures("cold_start")
@pytest.mark.parametrize("own", [-900, 30_000])
def test_the_gap_counts_the_required_vertices(own):
    """A negative weight of theirs narrows the gap, and a large one ends the search at once."""
    for seed in range(8):
        case = random_case(seed, 70, 0.8)
        case.matrix[0, 1:] = case.matrix[1:, 0] = True
        case.weights[0] = own
        result = case.solve(required=[0], gap=0.2, threads=1, algorithm="splitting")
        assert result.upper_bound <= 1.2 * result.weight
        if own > 0:
            assert result.status == "gap_reached" and result.upper_bound > result.weight + 400


@pytest.mark.filterwarnings("ignore:the weights span")
def test_the_gap_allows_for_rounded_weights():
    """Beside a huge weight, the small ones are rounded up to the same unit."""
    state = Question.fresh_state
    graph, seen = mwc.Graph.from_edges([(0, 1), (2, 3)], [1e30, 1.0, 3.0, 1e-9]), []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            "mwc_gpu.solver.question.Question.fresh_state",
            lambda question: seen.append(state(question)) or seen[-1],
        )
        mwc.solve(graph, gap=0.5)
    assert seen[0].rounding >= 2
    rounded = State(np.ones(4, np.int64), 0, 100, gap=(Fraction(1, 2), Fraction(0)), rounding=4)
    rounded.incumbent.offer(Clique(np.arange(4), 40))
    assert 40 < rounded.within_gap() <= 1.5 * (40 - 4)


@pytest.mark.parametrize("name", ["left_out", "favoured", "opening"])
def test_an_unknown_name_is_refused(name):
    value = {"warm-start"} if name == "left_out" else "warm-start"
    with pytest.raises(ValueError, match="warm-start"), parameters.using(**{name: value}):
        pass


def test_the_parameters_know_each_strategy():
    assert {kind.name for kind in strategies.registered()} >= parameters.STRATEGIES
