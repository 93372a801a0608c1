"""Edges from Python objects."""
