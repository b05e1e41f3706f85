"""Tells the kinds of table apart: a matrix, adjacency lists, or a list of edges."""

from dataclasses import replace

from mwc_gpu.formats import adjacency_list, edge_list, text_matrix
from mwc_gpu.formats.source import Source
from mwc_gpu.formats.table import Table
from mwc_gpu.model.graph import GraphData


def read(source: Source) -> GraphData:
    table = Table(source)
    if text_matrix.resembles(table):
        return replace(text_matrix.read(table, is_certain=False), format="matrix")
    if adjacency_list.resembles(table):
        return replace(adjacency_list.read(table), format="adjlist")
    return edge_list.read(table)
