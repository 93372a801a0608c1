"""For mypy, which fails on an ignore that is not needed. So each of these mistakes must be one that it finds."""

import trustkit


def mistakes(graph: trustkit.Graph) -> None:
    trustkit.count_triangles(graph, memory_limt="2GB")  # type: ignore[call-arg]
    trustkit.count_triangles(graph, engine="tpu")  # type: ignore[arg-type]
    trustkit.load(graph, header="false")  # type: ignore[arg-type]
    trustkit.truss(graph, memory_limit="2GB")  # type: ignore[call-overload]
    trustkit.stats(graph)["transitivty"]  # type: ignore[typeddict-item]
    trustkit.count_triangle(graph)  # type: ignore[attr-defined]
