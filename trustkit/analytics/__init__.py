"""What is computed from a run. Everything here is written once, for every engine."""
