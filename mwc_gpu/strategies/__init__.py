"""The ways of searching, one to a folder, and their registry."""

from typing import TypeVar

from mwc_gpu.model import parameters
from mwc_gpu.runtime.strategy import Strategy
from mwc_gpu.strategies.branch_and_reduce.strategy import BranchAndReduce
from mwc_gpu.strategies.budgeted.strategy import Budgeted
from mwc_gpu.strategies.colour_class.strategy import ColourClass
from mwc_gpu.strategies.elimination.strategy import TreeElimination
from mwc_gpu.strategies.lp.strategy import LpSearch
from mwc_gpu.strategies.partition.strategy import Partitioned
from mwc_gpu.strategies.russian_doll.strategy import RussianDoll
from mwc_gpu.strategies.splitting.strategy import Splitting

Kind = TypeVar("Kind", bound=type[Strategy])

_registry: dict[str, type[Strategy]] = {}


def register(kind: Kind) -> Kind:
    """Make a strategy known by its name, to checkpoints and to the parameters."""
    _registry[kind.name] = kind
    parameters.known_names.add(kind.name)
    return kind


def registered() -> list[type[Strategy]]:
    return list(_registry.values())


def named(name: str) -> type[Strategy] | None:
    return _registry.get(name)


for _kind in (
    BranchAndReduce,
    Splitting,
    ColourClass,
    RussianDoll,
    LpSearch,
    TreeElimination,
    Partitioned,
    Budgeted,
):
    register(_kind)
