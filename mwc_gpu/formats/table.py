"""Rows of fields, as spreadsheets and scripts save them: for edge lists and weights files."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from mwc_gpu.formats.source import Source

Row = tuple[int, list[str]]  # a line's number, and its fields

SAMPLE_ROWS = 60
FORMULA_SIGNS = ("=", "+", "-", "@")  # a spreadsheet would run a cell that starts with one
_COMMENTS = ("#", "%", "//", "```")
_CANONICAL = re.compile(r"0|-?[1-9][0-9]{0,17}")
_WHOLE_FLOAT = re.compile(r"(0|[1-9][0-9]*)\.0+|[0-9]\.[0-9]+[eE]\+[0-9]{2}")
_QUOTED = re.compile(r'"[^"]*"')


class Table:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.delimiter = ""  # none means blanks
        self.start = 0  # the offset of the first line that may hold a row
        sample: list[str] = []
        for _, line, end in source.lines():
            text = line.decode(errors="replace")
            if not sample and re.fullmatch(r'"?sep=[^"\s\w]?"?', text, re.IGNORECASE):
                self.start = end  # Excel's hint; the rows say the same
            elif text and not text.startswith(_COMMENTS):
                sample.append(_QUOTED.sub("x", text.partition("{")[0]))
                if len(sample) == SAMPLE_ROWS:
                    break
        # The lower half is past any title and header.
        body = sample[len(sample) // 2 :]
        for delimiter in "\t;,|":
            if 2 * sum(delimiter in line for line in body) > len(body):
                decimal_commas = all(re.fullmatch(r"[^,]+\s-?\d+(,\d+)?", line) for line in body)
                spaced = all(re.match(r"-?\d+\s+-?\d", line) for line in body)
                if delimiter != "," or not (decimal_commas and spaced):
                    self.delimiter = delimiter
                break

    def rows(self) -> Iterator[Row]:
        for line, block in self.source.blocks(self.start):
            yield from self.rows_in(line, block)

    def sample(self) -> list[Row]:
        return list(islice(self.rows(), SAMPLE_ROWS))

    def rows_in(self, first_line: int, block: bytes) -> Iterator[Row]:
        for line, text in enumerate(self.source.decode(block).split("\n"), first_line):
            stripped = text.strip()
            if stripped and not stripped.startswith(_COMMENTS):
                fields = self._split(line, text)
                while fields and not fields[-1]:
                    fields.pop()
                if fields:
                    yield line, fields

    def _split(self, line: int, text: str) -> list[str]:
        if not self.delimiter:
            text = re.split(r"\s#", text)[0].strip() if "#" in text else text.strip()
            if "{" in text and text.endswith("}"):  # NetworkX writes each edge's data so
                text, _, data = text.partition("{")
                text += "" if data == "}" else " data"
        if '"' not in text:
            fields = text.split(self.delimiter or None)
        elif text.count('"') % 2:
            raise self.source.error("a quote is not closed on its line", line)
        else:
            try:
                reader = csv.reader([text], delimiter=self.delimiter or " ", skipinitialspace=True)
                fields = next(reader)
            except csv.Error as error:
                raise self.source.error(str(error), line) from None
        return [_unescaped(field.strip()) for field in fields]


def usual_width(rows: list[Row]) -> int:
    """The number of fields that most rows have; of two as common, that of the later row."""
    return Counter(len(fields) for _, fields in reversed(rows)).most_common(1)[0][0]


def is_integer(label: str) -> bool:
    """Only a number that prints back the same: "007" is a name."""
    return _CANONICAL.fullmatch(label) is not None


def without_point(label: str) -> str:
    """Scripts and spreadsheets save the label 12 as 12.0, or as 1.200000e+01."""
    if _WHOLE_FLOAT.fullmatch(label) and (value := float(label)).is_integer() and value < 2**53:
        return str(int(value))
    return label


def _unescaped(field: str) -> str:
    return (
        field[1:]
        if field.startswith("'") and field.lstrip("'").startswith(FORMULA_SIGNS)
        else field
    )
