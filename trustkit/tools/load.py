"""Prepares a graph once, for a Python caller to keep."""

from __future__ import annotations

from dataclasses import replace

from trustkit.algorithms.kit import Algorithm, Graph, MemoryNeeds, Outcome, Result, Run, RunOptions
from trustkit.run.driver import may_take_cpu
from trustkit.wording import with_keywords


class Load(Algorithm):
    """Read, clean and prepare a graph once, to ask it many things.

    Direction is ignored unless asked for. Loops and repeated edges are dropped and counted, but with ``time`` each
    repeat is kept as an event.
    """

    function = "load"
    is_about_triangles = False
    takes = ("values", "time", "keep")
    graph = (
        'A path, a pattern or several paths; an open file; a generator such as ``"rmat:20"``; a partition store; a '
        "frame or another table; an array, a tensor or a sparse matrix; a pair of arrays; a dict of columns or of "
        "neighbours; a graph of NetworkX, igraph, cuGraph, NetworKit, rustworkx or PyTorch Geometric; or an iterable "
        "of pairs, of records or of tables."
    )
    result = Result("Graph", "Give it to the other functions. Its ``report`` says what reading found.", figure="graph")
    raises = {
        "InputError": "The input is missing, broken or ambiguous.",
        "UsageError": "A keyword's value is invalid, or cannot apply.",
        "EngineError": "The engine or the cluster is unavailable, or has failed.",
        "CapacityError": "The work does not fit in the memory that it may use.",
    }
    python_example = """
        >>> load([(1, 2), (2, 1), (2, 2)]).report.duplicate_edges
        1
    """

    def prepare(self, graph: object, options: RunOptions) -> RunOptions:
        self._engine_was_named = not may_take_cpu(graph, options)
        return options

    def needs(self, options: RunOptions) -> MemoryNeeds:
        return MemoryNeeds(keeps_payload=True)

    def compute(self, run: Run) -> Outcome[dict[str, Graph]]:
        notes, warnings = (tuple(map(with_keywords, said)) for said in (run.report.notes, run.report.warnings))
        report = replace(run.report, notes=notes, warnings=warnings)
        return Outcome(run, {"graph": run.graph.outliving_run(report, self._engine_was_named)})
