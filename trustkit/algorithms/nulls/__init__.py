"""Null models: what rewire and significance are made of. docs/null-models.md describes them."""
