"""Cycles of bounded length, with time and without. docs/cycles.md describes them."""
