"""What NetworkX asks of a backend on every import. It must stay free of imports itself."""

FUNCTIONS = ("triangles", "all_triangles", "clustering", "average_clustering", "transitivity", "k_truss")


def describe() -> dict[str, object]:
    return {
        "backend_name": "trustkit",
        "project": "trustkit",
        "package": "trustkit",
        "short_summary": "Exact triangle counting on GPUs and CPUs.",
        "functions": {name: {"additional_docs": "Undirected, unweighted graphs only."} for name in FUNCTIONS},
    }
