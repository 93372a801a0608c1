"""What NetworkX asks of a backend on every import. It must stay free of imports itself."""

_SIMPLE, _LOOPLESS = "Not for multigraphs.", "Neither for multigraphs nor for graphs with self-loops."
FUNCTIONS = {
    "triangles": "",
    "all_triangles": "Triangles come in another order.",
    "clustering": _SIMPLE,
    "average_clustering": _SIMPLE,
    "transitivity": _SIMPLE,
    "generalized_degree": _SIMPLE,
    "square_clustering": _SIMPLE,
    "butterflies": _LOOPLESS,
    "find_cliques": "Cliques come in another order.",
    "simple_cycles": "Only with a length_bound, of at most 32. Cycles come in another order.",
    "k_truss": _SIMPLE,
    "core_number": _SIMPLE,
    "k_core": _SIMPLE,
    "triadic_census": "Only without a nodelist.",
    "jaccard_coefficient": _LOOPLESS,
    "adamic_adar_index": _LOOPLESS,
    "resource_allocation_index": _LOOPLESS,
}


def describe() -> dict[str, object]:
    return {
        "backend_name": "trustkit",
        "project": "trustkit",
        "package": "trustkit",
        "short_summary": "Triangles, cliques, cycles and more, on GPUs and CPUs.",
        "functions": {name: {"additional_docs": remark} if remark else {} for name, remark in FUNCTIONS.items()},
    }
