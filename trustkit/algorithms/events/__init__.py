"""Analyses of events in order of time. docs/time.md describes them."""
