"""Dynamic programming along a tree decomposition of the conflicts."""
