"""The small language that compiled code is written in: records, pointers, bitsets, lanes."""
