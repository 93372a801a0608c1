"""The one benchmark harness, behind `trustkit bench` and the scripts in benchmarks/."""
