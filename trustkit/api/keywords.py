"""The values that keywords take, for editors and type checkers."""

from typing import Literal

EngineName = Literal["auto", "gpu", "cpu", "emulator"]
MethodName = Literal["auto", "trust", "pivot"]
ReorderName = Literal["none", "indegree", "outdegree"]
StudyName = Literal["methods", "ladder", "balance", "levels", "chunks", "rivals", "collisions"]
FormatName = str  # one of those in trustkit.io.formats
MergeName = Literal["sum", "mean", "min", "max"]
FormulaName = Literal["networkx", "ldbc", "barrat"]
MeasureName = Literal["jaccard", "overlap", "sorensen", "cosine", "adamic_adar"]
AnalyticName = Literal["count", "vertices", "truss", "jaccard"]
