"""Picks the two columns of a table that hold an edge's ends, or refuses to guess."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from numbers import Integral
from typing import Any, NoReturn, TypeAlias

from mwc_gpu.errors import InputError
from mwc_gpu.formats.fields import is_whole, without_point
from mwc_gpu.formats.layout import Layout
from mwc_gpu.formats.numbers import looks_numeric
from mwc_gpu.formats.table import Row, Table
from mwc_gpu.model.headings import named_ends, names_a_value, names_an_index

Wanted: TypeAlias = tuple[str, str]  # headings, or numbers from 1
Ends: TypeAlias = tuple[int, int]

_NO, _YES = ("0", "0.0", "false", "no", "n", "f"), ("1", "1.0", "true", "yes", "y", "t")
_MANY_ROWS = 8  # with so many, it is no chance that no two start alike


def checked(columns: Any) -> Wanted:
    given = columns.split(",") if isinstance(columns, str) else columns
    if isinstance(given, Sequence) and all(isinstance(one, str | Integral) for one in given):
        names = [str(one).strip() for one in given]
        if len(names) == len(set(names)) == 2 and all(names):
            return names[0], names[1]
    raise InputError(f"columns must be two different headings or numbers from 1, not {columns!r}")


def resolve(wanted: Wanted, headings: list[str] | None, width: int) -> Ends:
    """Numbers count from 1, even where the headings are numbers too."""
    places = []
    for name in wanted:
        if name.isdecimal() and 1 <= int(name) <= width:
            places.append(int(name) - 1)
        elif headings and name in headings:
            places.append(headings.index(name))
        else:
            known = (
                f"; their headings are {', '.join(map(repr, headings[:12]))}" if headings else ""
            )
            raise InputError(f"there is no column {name!r} among its {width}{known}")
    if places[0] == places[1]:
        raise InputError(f"{wanted[0]!r} and {wanted[1]!r} are the same column")
    return places[0], places[1]


class Choice:
    def __init__(self, table: Table, layout: Layout) -> None:
        self._table, self._layout, self._headings = table, layout, layout.headings
        width = layout.width
        rows = [fields + [""] * (width - len(fields)) for _, fields in layout.body]
        self._columns = [[row[at] for row in rows] for at in range(width)]

    def ends(self) -> Ends:
        ends = self._headings and named_ends(self._headings)
        ends = ends or self._unnamed_ends()
        self._refuse_flags(ends)
        return ends

    def others(self, ends: Ends) -> list[int]:
        """The columns that are neither an end nor an index."""
        start = int(bool(self._headings and names_an_index(self._headings[0])))
        return [at for at in range(start, self._layout.width) if at not in ends]

    def _unnamed_ends(self) -> Ends:
        left, headings = list(range(self._layout.width)), self._headings
        if headings and not headings[0] and len(left) == 2:
            self._refuse("the first column numbers the rows, which leaves one label in each")
        if len(left) == 2:
            if self._is_real(1) and not self._is_real(0):
                self._refuse("the second column holds values, as in a file of weights", (0, 1))
            return 0, 1
        while len(left) > 2 and self._is_index(left[0]):
            del left[0]
        if headings and sum(not names_a_value(headings[at]) for at in left) >= 2:
            left = [at for at in left if not names_a_value(headings[at])]
        first, second, *rest = left
        if self._is_real(first) or self._is_real(second):
            self._refuse("a column that should hold labels holds values", *_pairs(left))
        if rest and not self._holds_edges(first, second, rest):
            self._refuse("more than one pair of columns could be the edges", *_pairs(left))
        return first, second

    def _is_index(self, at: int) -> bool:
        heading, last = (
            (self._headings[at], self._headings[-1]) if self._headings else ("none", "none")
        )
        if names_an_index(heading):
            return True
        if heading.lower() == "id" and self._is_a_count(at) and not names_a_value(last):
            return True
        # Distinct numbers before two columns of names can be nothing else.
        return self._may_be_index(at) and self._are_names(at + 1) and self._are_names(at + 2)

    def _may_be_index(self, at: int) -> bool:
        column = self._columns[at]
        if not all(map(is_whole, column)):
            return False
        return (len(column) >= _MANY_ROWS or self._is_a_count(at)) and self._never_repeats(at)

    def _is_a_count(self, at: int) -> bool:
        column = list(map(without_point, self._columns[at]))
        counts = ([str(start + row) for row in range(len(column))] for start in (0, 1))
        return len(column) > 1 and any(set(column) == set(count) for count in counts)

    def _never_repeats(self, at: int) -> bool:
        """In the whole file: the first rows of a large edge list seldom do."""
        seen = set()
        for _, fields in self._rows(at):
            if fields[at] in seen:
                return False
            seen.add(fields[at])
        return True

    def _rows(self, at: int) -> Iterator[Row]:
        """All that reach this column."""
        start = self._layout.body[0][0]
        return (row for row in self._table.rows() if row[0] >= start and len(row[1]) > at)

    def _holds_edges(self, first: int, second: int, rest: list[int]) -> bool:
        tails, heads = set(self._columns[first]), set(self._columns[second])
        third, labels = self._columns[rest[0]], tails | heads
        if len(labels) <= 2 < len(third):  # as in a matrix of flags
            return False
        if len({cell.startswith("{") for cell in third if cell}) > 1:
            return False
        if self._may_be_index(first) and all(map(is_whole, third)) and len(set(third)) > 1:
            return self._is_a_walk(first, second)
        if self._are_names(first) != self._are_names(second):
            return self._are_names(first) and len(tails) > 1 and not self._are_names(rest[0])
        if any(self._are_names(at) and not labels.isdisjoint(self._columns[at]) for at in rest):
            return False
        if self._are_names(rest[0]) and not third[0].startswith("{"):
            return not tails.isdisjoint(heads)
        if len(rest) > 2 and not self._headings:  # as in a matrix that is not square
            return any(self._is_real(at) or self._are_names(at) for at in rest)
        return True

    def _is_a_walk(self, first: int, second: int) -> bool:
        """A path or a cycle, with weights, also starts no two rows alike."""
        return self._columns[first][1:] == self._columns[second][:-1]

    def _are_names(self, at: int) -> bool:
        filled = list(filter(None, self._columns[at]))
        return 2 * sum(map(looks_numeric, filled)) < len(filled)

    def _is_real(self, at: int) -> bool:
        column = self._columns[at]
        has_point = any("." in cell and not is_whole(cell) for cell in column)
        return has_point and all(map(looks_numeric, column))

    def _refuse_flags(self, ends: Ends) -> None:
        """A table of all pairs, with a column that says which of them are edges."""
        text = self._table.source.text
        for at in self.others(ends):
            cells = {cell.lower() for cell in self._columns[at]}
            if not cells or not cells <= {*_NO, *_YES}:
                continue
            sign = self._table.delimiter.encode()
            zeros = (before + b"0\n" for before in ({sign, b" "} if sign else (b" ", b"\t")))
            ends_lines = at == self._layout.width - 1 and text.endswith(b"\n")
            if cells == {"1"} and ends_lines and not any(zero in text for zero in zeros):
                continue  # which spares reading a large file twice
            lines = {fields[at].lower(): line for line, fields in self._rows(at)}
            if set(lines) <= {*_NO, *_YES} and set(lines) & {*_NO} and set(lines) & {*_YES}:
                no = next(word for word in _NO if word in lines)
                raise self._table.source.error(
                    f"column {self._name(at)} is {no!r} in some rows, which may mean that those "
                    f"pairs are no edges; delete those rows, or pass {self._flag(ends)} if every "
                    "row is an edge",
                    lines[no],
                )

    def _refuse(self, cause: str, *readings: Ends) -> NoReturn:
        line = self._layout.body[0][0] if self._layout.body else None
        shown = " or ".join(
            f"{self._flag(ends)} for the edge {self._example(ends)}" for ends in readings
        )
        remedy = f"pass {shown}" if readings else "an edge needs two"
        if readings and self._layout.width > 3:
            remedy += "; or pass --format adjlist or --format matrix"
        raise self._table.source.error(f"{cause}; {remedy}", line)

    def _example(self, ends: Ends) -> str:
        return " to ".join(repr("".join(self._columns[at][:1])[:30]) for at in ends)

    def _flag(self, ends: Ends) -> str:
        return "--columns " + ",".join(map(self._name, ends))

    def _name(self, at: int) -> str:
        heading = self._headings[at] if self._headings else ""
        return heading if heading.isidentifier() else str(at + 1)


def _pairs(columns: list[int]) -> list[Ends]:
    first, second, *rest = columns
    readings = [(first, second)]
    if rest:
        readings += (second, rest[0]), (first, rest[0])
    return readings if len(rest) < 2 else [*readings[:2], (second, rest[1])]
