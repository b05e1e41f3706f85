"""Formats that we know and do not read. Each is refused by its name, with a way to convert it."""

import re

from mwc_gpu.formats.source import Source

_PANDAS = "load it with pandas.{}, and save the edges with to_csv"
_IGRAPH = "load it with igraph.Graph.{}, and save it with write_graphml"
_EXPORT = "export it as GraphML, or as a CSV file of edges"
_UNPACK = "unpack it first; only gzip, bzip2 and xz are opened"

_BINARY = (
    (
        rb"(?s)PK\x03\x04.*(xl/workbook|opendocument\.spreadsheet)",
        "a spreadsheet",
        "save it as CSV",
    ),
    (rb"\xd0\xcf\x11\xe0", "an Excel workbook", "save it as CSV"),
    (rb"PAR1", "Parquet", _PANDAS.format("read_parquet")),
    (rb"ARROW1|FEA1", "Feather", _PANDAS.format("read_feather")),
    (rb"SQLite format", "an SQLite database", "export the table of edges as CSV"),
    (rb"MATLAB 7\.3", "a MATLAB 7.3 file", "save it again with the option -v7"),
    (rb"\x89HDF", "HDF5", "load the matrix with h5py, and save it with numpy.save"),
    (rb"\x80[\x02-\x05]", "a Python pickle", "load it yourself, and pass the graph to mwc.solve"),
    (rb"RD[XA][23]\n|X\n\x00\x00\x00", "R's own data", "load it in R, and save it with write.csv"),
    (rb"\xe2\x9b\xbe gt", "graph-tool's gt", _EXPORT),
    (rb"\x28\xb5\x2f\xfd", "compressed with Zstandard", _UNPACK),
    (rb"7z\xbc\xaf|Rar!|(?s:.{257})ustar", "an archive", _UNPACK),
)
_TEXT = (
    (
        rb"(?is)\s*(/\*.*?\*/\s*|//[^\n]*\n\s*)*(strict\s+)?(di)?graph\b[^\n,;]*\s*\{",
        "Graphviz DOT",
        "load it with networkx.nx_pydot.read_dot, and save it with networkx.write_graphml",
    ),
    (
        rb"(?s)\s*(#[^\n]*\n)*LEDA\.GRAPH",
        "LEDA",
        "load it with networkx.read_leda, and save it as GraphML",
    ),
    (rb"(?i)\s*dl[\s,]+n\s*=", "UCINET DL", _IGRAPH.format("Read_DL")),
    (rb"(?i)\s*nodedef>", "GDF", _EXPORT),
    (rb"\s*\(tlp", "Tulip's TLP", _EXPORT),
    (rb"(?is)\s*<.{0,1000}(xgmml|<gxl)", "XGMML or GXL", _EXPORT),
    (rb"(?s)\s*NAME\s*:.*\bDIMENSION\s*:", "TSPLIB", _EXPORT),
    (rb"\s*(>>digraph6<<|&[?-~]+\s*$)", "digraph6", "convert it with nauty's underlyingg"),
    (
        rb"(\d+( [^\n]*)?\n)+#[ \t]*\n\d+ \d+",
        "the Trivial Graph Format",
        "keep only the lines below the '#', under a line with the number of vertices",
    ),
)
_LGL = re.compile(rb"(# \S+\n([^\s#]\S*( [-\d.e+]+)?\n)+){2,}(# \S+\n)*\Z")
_HEAD_BYTES = 1 << 16


def refuse_binary(source: Source) -> None:
    _refuse(source, source.data[:_HEAD_BYTES], _BINARY)


def refuse_text(source: Source) -> None:
    head = source.text[:_HEAD_BYTES]
    head = head[: head.rfind(b"\n") + 1] or head
    _refuse(source, head, _TEXT)
    # What follows a '#' there is a vertex, and not a comment between edges.
    if _LGL.match(head) and set(re.findall(rb"# (\S+)", head)) & set(re.findall(rb"\n(\S+)", head)):
        raise source.error(f"this is LGL, which is not read; {_IGRAPH.format('Read_Lgl')}")


def _refuse(source: Source, head: bytes, formats: tuple[tuple[bytes, str, str], ...]) -> None:
    for pattern, name, remedy in formats:
        if re.match(pattern, head):
            raise source.error(f"this is {name}, which is not read; {remedy}")
