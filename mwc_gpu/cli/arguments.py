"""The commands' arguments."""

import argparse
from collections.abc import Callable
from decimal import Decimal, InvalidOperation
from typing import Any

from mwc_gpu import __version__
from mwc_gpu.cli import commands
from mwc_gpu.formats import READERS
from mwc_gpu.model.settings import ALGORITHMS, BACKENDS


def parser() -> argparse.ArgumentParser:
    # Abbreviated flags would stop working as soon as a later flag began the same way.
    top = argparse.ArgumentParser(
        prog="mwc", description="Find maximum-weight cliques, exactly.", allow_abbrev=False
    )
    top.add_argument("--version", action="version", version=f"mwc {__version__}")
    subparsers = top.add_subparsers(required=True, metavar="COMMAND")

    def command(function: Callable[..., int], reads: bool = True) -> Any:
        summary = function.__doc__
        one = subparsers.add_parser(
            function.__name__, help=summary, description=summary, allow_abbrev=False
        )
        one.set_defaults(command=function)
        if reads:
            one.add_argument("file", metavar="FILE", help="a graph, or - for standard input")
            one.add_argument("--format", metavar="F", help=f"one of {', '.join(READERS)}")
            one.add_argument("--weights", metavar="FILE|unit|mod200", help="replace the file's own")
            one.add_argument(
                "--columns", metavar="A,B", help="of an edge's ends: headings, or numbers from 1"
            )
            one.add_argument("--quiet", action="store_true", help="show only results and warnings")
        return one

    for function in (commands.solve, commands.cover):
        add = command(function).add_argument
        _search_arguments(add, is_for_cliques=function is commands.solve)
        add("--time-limit", type=float, metavar="S", help="stop after so many seconds")
        add("--stop-at", type=_weight, metavar="W", help="stop once this weight is reached")
        add("--gap", type=_weight, metavar="G", help="stop within this share of the optimum")
        add("--checkpoint", metavar="PATH", help="save here while running; resume if it exists")
        add("--proof", metavar="PATH", help="write PATH.opb, and a proof to check in PATH.pbp")
        add("--scheduler", metavar="ADDRESS", help="search on this Dask cluster")
        add("--verbose", action="store_true", help="show the solver's log in place of the progress")
        add("--plot", metavar="OUT.png", help="draw the search's progress and the answer")
        if function is commands.solve:
            add("--costs", metavar="FILE", help="a cost for each vertex, laid out as weights are")
            add("--budget", type=_weight, metavar="B", help="the most that the costs may add up to")

    listing = command(commands.cliques)
    listing.add_argument("--time-limit", type=float, metavar="S", help="stop after so many seconds")
    _search_arguments(listing.add_argument, is_for_cliques=True)
    add = listing.add_mutually_exclusive_group().add_argument
    add("--top", type=int, metavar="K", help="list the heaviest K")
    add("--all", action="store_true", help="list every one as it is found, unsorted")

    command(commands.info).add_argument("--json", action="store_true", help="print JSON")

    add = command(commands.verify).add_argument
    add("result", metavar="RESULT.json", help="as printed by solve --json")
    add("--complement", action="store_true", help="check an independent set")

    add = command(commands.generate, reads=False).add_argument
    add("--vertices", type=int, required=True, metavar="N")
    add("--density", type=float, required=True, metavar="P", help="the chance of each edge")
    add("--max-weight", type=int, default=200, metavar="W", help="weights are 1 to W (default 200)")
    add("--seed", type=int, default=0, metavar="N")

    command(commands.convert).add_argument(
        "out", metavar="OUT", help="ending in .clq .graph .mtx .txt .csv .tsv"
    )
    command(commands.doctor, reads=False).add_argument(
        "--benchmark", action="store_true", help="also time each backend, for about two minutes"
    )
    return top


def _search_arguments(add: Any, is_for_cliques: bool) -> None:
    add("--json", action="store_true", help="print JSON")
    add("--complement", action="store_true", help="search the complement: find independent sets")
    add("--algorithm", choices=ALGORITHMS, default="auto")
    add("--backend", choices=BACKENDS, default="auto")
    add("--threads", type=int, metavar="N", help="default: all cores")
    add("--require", action="append", metavar="LABEL", help="a vertex that the answer must hold")
    if is_for_cliques:
        add("--min-weight", type=_weight, metavar="W", help="only cliques this heavy count")
        add("--max-size", type=int, metavar="K", help="only cliques of at most K vertices count")
    add("--seed", type=int, default=0, metavar="N", help="for the local search")


def _weight(text: str) -> Decimal:
    try:
        return Decimal(text)
    except InvalidOperation:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number") from None
