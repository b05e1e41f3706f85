import igraph
import numpy as np

from mwc_gpu.strategies.splitting import orbital, symmetry
from mwc_gpu.strategies.splitting.refinement import NOBODY, recolour
from tests.support import Case, random_case, symmetric_case


def true_orbits(case):
    graph = igraph.Graph.Adjacency(case.matrix, mode="undirected")
    colours = np.unique(case.weights, return_inverse=True)[1].tolist()
    moves = [move for image in graph.automorphism_group(color=colours) for move in enumerate(image)]
    return np.array(igraph.Graph(len(colours), moves).components().membership)


def found_orbits(case):
    return symmetry.orbits(case.problem(), len(case.weights), lambda ticks: True)


def test_orbits_are_true_and_nearly_always_whole():
    whole = 0
    for seed in range(200):
        case = symmetric_case(seed, 10, 150)
        truth, labels = true_orbits(case), found_orbits(case)
        assert (truth[labels] == truth).all(), seed
        whole += len(set(labels)) == len(set(truth))
    assert whole > 170


def test_vertices_that_refinement_cannot_tell_apart_are_not_taken_for_alike():
    """The rook's graph and Shrikhande's are strongly regular with the same parameters."""
    x, y = np.divmod(np.arange(16), 4)
    across, down = (x[:, None] - x) % 4, (y[:, None] - y) % 4
    rook = (across == 0) != (down == 0)
    shrikhande = np.isin(4 * across + down, [1, 3, 4, 12, 5, 15])
    apart = np.zeros((16, 16), bool)
    labels = found_orbits(Case(np.block([[rook, apart], [apart, shrikhande]]), np.ones(32, int)))
    assert not set(labels[:16]) & set(labels[16:])


def test_colliding_hashes_yield_no_false_symmetry(monkeypatch):
    def blind(graph, census, step):
        """Sees no edges but those of the vertex singled out, and gives each colouring one hash."""
        classes = recolour(graph, census, max(step, NOBODY))
        census.total = 0
        return classes

    monkeypatch.setattr(symmetry, "recolour", blind)
    for seed in range(30):
        case = symmetric_case(seed, 8, 20)
        truth = true_orbits(case)
        assert (truth[found_orbits(case)] == truth).all(), seed


def test_a_graph_with_no_symmetry_is_dismissed_in_a_few_rounds():
    rounds = []
    problem = random_case(0, 300, 0.5, "unit").problem()
    assert symmetry.orbits(problem, 200, lambda ticks: not rounds.append(ticks)) is None
    assert len(rounds) <= 3


def test_a_stop_is_seen_while_many_orbits_are_put_in_order():
    problem, labels, looks = random_case(0, 900, 0.5, "unit").problem(), np.arange(900) & -2, []
    assert len(orbital._branches(problem, labels, lambda: looks.append(1))) == 450
    assert len(looks) > 5 and orbital._branches(problem, labels, lambda: True) is None
