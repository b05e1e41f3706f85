"""CATS auctions: a vertex for each bid, adjacent to those with which it shares no good."""

import re
from dataclasses import replace

from mwc_gpu.formats import numbers
from mwc_gpu.formats.source import Source, shown
from mwc_gpu.model.graph import GraphData

_COUNT = re.compile(rb"(goods|bids|dummy)\s+(\d{1,18})", re.IGNORECASE)


def resembles(lines: list[bytes]) -> bool:
    named = {found[1].lower() for line in lines[:3] if (found := _COUNT.fullmatch(line))}
    return {b"goods", b"bids"} <= named


def read(source: Source) -> GraphData:
    counts: dict[bytes, int] = {}
    bids: dict[int, list[int]] = {}
    prices, lines = [], []
    for line, text, _ in source.lines():
        if not text or text.startswith((b"%", b"#")):
            continue
        if found := _COUNT.fullmatch(text):
            counts[found[1].lower()] = int(found[2])
            continue
        *fields, end = text.split()
        if end != b"#" or len(fields) < 2:
            cause = f"expected a bid's number, its price, its goods and '#', not {shown(text)}"
            raise source.error(cause, line)
        bid = numbers.whole(source, fields[0], line, "a bid's number")
        if bid in bids:
            raise source.error(f"there is a bid {bid} above", line)
        bids[bid] = [numbers.whole(source, good, line, "a good") for good in fields[2:]]
        prices.append(fields[1].decode(errors="replace"))
        lines.append(line)
    if counts.get(b"bids", len(bids)) != len(bids):
        raise source.error(f"the header says {counts[b'bids']} bids, but {len(bids)} are listed")
    weights = numbers.parse_weights(source, prices, lines)
    return replace(GraphData.of_sets(list(bids.values()), list(bids)), weights=weights)
