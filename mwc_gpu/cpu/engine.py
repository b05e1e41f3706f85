"""One thread's engine: it sets up scratch, and calls the compiled search."""

from collections.abc import Callable
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from mwc_gpu.bits import Array
from mwc_gpu.cpu import colour_class, lean, relaxed, splitting
from mwc_gpu.cpu.cover import new_cover
from mwc_gpu.cpu.propagation import new_trail
from mwc_gpu.cpu.records import MAX_DEPTH, Slice, dense
from mwc_gpu.cpu.separation import new_separation
from mwc_gpu.cpu.simplex import new_simplex
from mwc_gpu.cpu.view import new_view
from mwc_gpu.engine import Loan, Report
from mwc_gpu.frontier import Frontier, Problem, Task

_MOST_TAKEN, _FEW = 512, 16  # subproblems
_SHARE_PARTS = 8

# Scratch belongs to its task, and the last put down is the next picked up. So a simplex basis
# follows its subproblem from thread to thread.
_idle: WeakKeyDictionary[Task, list[tuple[Slice, Callable[[], None]]]] = WeakKeyDictionary()


class CpuEngine:
    def accepts(self, task: Task) -> bool:
        return True

    def select(self, frontier: Frontier, engines: int) -> Array:
        share = -(-len(frontier) // engines)
        if engines > 1:
            # All stay near the top. A thread further down would search large subproblems while
            # the clique that prunes them is still to be found.
            share = max(share // _SHARE_PARTS, min(share, _FEW))
        return frontier.pop(min(share, _MOST_TAKEN))

    def advance(self, loan: Loan) -> Report:
        problem, count = loan.task.problem, len(loan.subproblems)
        idle = _idle.setdefault(loan.task, [])
        try:
            work, search = idle.pop()
        except IndexError:
            work = new_slice(problem)
            search = bind_search(loan.task, work)
        # Any more than the stack is sized for go straight back.
        excess = max(0, count - _MOST_TAKEN)
        work.stack[: count - excess] = loan.subproblems[excess:]
        work.count, work.floor, work.effort = count - excess, loan.floor, loan.effort
        work.cutoff = loan.cutoff
        work.nodes = work.best_weight = 0
        search()
        report = Report(
            clique=problem.clique(work.best_clique) if work.best_weight else None,
            returned=np.concatenate((loan.subproblems[:excess], work.stack[: work.count])),
            nodes=work.nodes,
            effort=loan.effort - work.effort,
        )
        idle.append((work, search))
        return report

    def close(self) -> None:
        pass


def scratch_bytes(problem: Problem) -> int:
    """About the most that one engine allocates: the view and the stack."""
    return 6 * problem.rows.nbytes


def new_slice(problem: Problem) -> Slice:
    stride = problem.subproblems(0).shape[1]
    capacity = 2 * (_MOST_TAKEN + problem.size + MAX_DEPTH)
    work = Slice(stack=np.empty((capacity, stride), np.int64), capacity=capacity, stride=stride)
    work.reserve(current=stride, best_clique=problem.words)
    return work


def bind_search(task: Task, work: Slice) -> Callable[[], None]:
    problem, graph = task.problem, dense(task.problem)
    if task.rounds is not None:
        return partial(lean.advance, work, graph, *lean.new_scratch(problem, task.rounds, work))
    if task.classes is not None:
        tables = colour_class.new_tables(problem, task.classes)
        levels = colour_class.new_levels(problem.words)
        return partial(colour_class.advance, work, graph, tables, levels)
    if task.most:
        ledger = relaxed.new_ledger(problem, task.most)
        lp = new_simplex(relaxed.costs(ledger), problem.words)
        found = new_separation(problem.size, problem.words)
        return partial(relaxed.advance, work, graph, lp, found, ledger)
    shape = problem.size, problem.words
    scratch = new_view(*shape), new_cover(*shape), new_trail(*shape), splitting.new_dive(*shape)
    return partial(splitting.advance, work, graph, *scratch)
