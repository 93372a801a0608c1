"""Runs the GPU pipeline without a GPU: for tests, counters and teaching, never for speed."""
