"""The sizes past which input is refused at once, before memory runs out."""

from mwc_gpu.errors import InputError

MAX_VERTICES = 50_000_000
MAX_DENSE = 32_768  # vertices that are searched together as one bit matrix
MAX_LARGE_ENTRIES = 200_000_000  # of a larger dense matrix: either those that are 0, or the others
MAX_PARSED_VERTICES = 5_000_000  # that a short file may have NetworkX make, at 1 kB each
MAX_OVERLAPS = 200_000_000  # pairs of sets that share an item
MAX_NESTING = 100  # of XML, JSON and GML
MAX_TOTAL_WEIGHT = 2**62
MAX_EXPANSION = 200  # how many times its own size a compressed file may grow to, past the next
FREE_EXPANSION_BYTES = 2**28


def check_vertices(count: int, where: str) -> None:
    if count > MAX_VERTICES:
        raise InputError(f"{where}: {count:,} vertices is past the limit of {MAX_VERTICES:,}")


def check_dense(count: int, what: str) -> None:
    if count > MAX_DENSE:
        raise InputError(
            f"{what} has {count:,} vertices that must be searched together, "
            f"which is past the limit of {MAX_DENSE:,}"
        )
