"""The algorithms. A new one is a module here that defines an Algorithm, and its line in the table below.

A module is imported only when its algorithm is asked for, which keeps the command's start short.
"""

from importlib import import_module
from typing import Any

# Each command has the class that declares it. --help lists them in this order.
ALGORITHMS = {
    "count": "trustkit.algorithms.count:Count",
    "stats": "trustkit.algorithms.stats:GraphStats",
    "vertices": "trustkit.algorithms.vertices:Vertices",
    "edges": "trustkit.algorithms.edges:Edges",
    "triads": "trustkit.algorithms.triads:Triads",
    "similarity": "trustkit.algorithms.similarity:Similarity",
    "recommend": "trustkit.algorithms.recommend:Recommend",
    "list": "trustkit.algorithms.listing:Listing",
    "truss": "trustkit.algorithms.truss:Truss",
    "cores": "trustkit.algorithms.cores:Cores",
    "components": "trustkit.algorithms.components:ConnectedComponents",
    "cliques": "trustkit.algorithms.cliques:Cliques",
    "list-cliques": "trustkit.algorithms.clique_listing:CliqueListing",
    "maximal-cliques": "trustkit.algorithms.maximal_cliques:MaximalCliques",
    "squares": "trustkit.algorithms.squares:Squares",
    "cycles": "trustkit.algorithms.cycles.counting:Cycles",
    "list-cycles": "trustkit.algorithms.cycles.listing:CycleListing",
    "graphlets": "trustkit.algorithms.graphlets:Graphlets",
    "motifs": "trustkit.algorithms.events.motifs:Motifs",
    "events": "trustkit.algorithms.events.features:Events",
    "estimate": "trustkit.algorithms.estimate:Estimator",
    "rewire": "trustkit.algorithms.rewire:Rewire",
    "significance": "trustkit.algorithms.significance:Significance",
}

# These are the columns that --add offers. Each has the Feature that declares it.
VERTEX_FEATURES = {
    "core": "trustkit.algorithms.cores:CORE",
    "trussness": "trustkit.algorithms.truss:VERTEX_TRUSSNESS",
    "component": "trustkit.algorithms.components:COMPONENT",
    "in_degree": "trustkit.algorithms.degrees:IN_DEGREE",
    "out_degree": "trustkit.algorithms.degrees:OUT_DEGREE",
    "strength": "trustkit.algorithms.degrees:STRENGTH",
    "triads": "trustkit.algorithms.triads:VERTEX_TRIADS",
    "squares": "trustkit.algorithms.squares:VERTEX_SQUARES",
    "square_clustering": "trustkit.algorithms.graphlets:SQUARE_CLUSTERING",
    "cliquesK": "trustkit.algorithms.cliques:VERTEX_CLIQUES",
    "cyclesK": "trustkit.algorithms.cycles.counting:VERTEX_CYCLES",
    "orbits": "trustkit.algorithms.graphlets:VERTEX_ORBITS",
    "motifs": "trustkit.algorithms.events.motifs:VERTEX_MOTIFS",
}
EDGE_FEATURES = {
    "trussness": "trustkit.algorithms.truss:EDGE_TRUSSNESS",
    "squares": "trustkit.algorithms.squares:EDGE_SQUARES",
    "cliquesK": "trustkit.algorithms.cliques:EDGE_CLIQUES",
    "cyclesK": "trustkit.algorithms.cycles.counting:EDGE_CYCLES",
}


def declared_at(path: str) -> Any:  # noqa: ANN401
    """Returns the Algorithm or the Feature that a line of these tables names."""
    module, _, name = path.partition(":")
    return getattr(import_module(module), name)
