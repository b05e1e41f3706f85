"""Lends subproblems to engines until a run ends. It knows no strategy and no backend by name."""
