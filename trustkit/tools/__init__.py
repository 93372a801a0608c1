"""The commands and functions around the algorithms. Those that take a graph are declared as an algorithm is."""

LOAD = "trustkit.tools.load:Load"  # Only Python has it.
TOOLS = {"partition": "trustkit.tools.partition:MakeStore", "profile": "trustkit.tools.profile:Profile"}
