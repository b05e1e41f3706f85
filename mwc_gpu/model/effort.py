"""Effort is counted and not timed, so that runs repeat exactly. A unit is about a nanosecond."""

MILLISECOND = 1_000_000
