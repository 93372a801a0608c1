"""The CUDA files that algorithms share. Each algorithm declares its own beside these."""

from trustkit.engines.cuda_file import ROW_CLASSES, CudaFile, pivot_kernels, trust_kernels

_SCANS = ("SubwarpScan<32>", "SubwarpScan<16>", "SubwarpScan<8>", "PhysicalScan")

TRUST_SINKS = ("Count", "Support")
TRUST = CudaFile("trust", "engines/gpu/trust.cu", ("classify_rows", *trust_kernels(*TRUST_SINKS)))
# Each sink is compiled apart, so that a plain count compiles only what it runs.
PIVOT = {
    sink: CudaFile(name, "engines/gpu/pivot.cu", pivot_kernels(sink))
    for sink, name in (("Count", "pivot"), ("Support", "pivot-support"), ("PerVertex", "pivot-vertices"))
}
INDEX = CudaFile(
    "index",
    "engines/gpu/index.cu",
    (
        "survey",
        "build_hub_rows<false>",
        "build_hub_rows<true>",
        "build_filters",
        "shorten_offsets",
        "narrow_ids",
        "widen_counters",
    ),
)
TURN = CudaFile("turn", "engines/gpu/turn.cu", ("count_turned", "place_turned", "list_stretches"))
INGEST = CudaFile("ingest", "io/ingest.cu", ("check_lines",))
BUILD = CudaFile(
    "build",
    "graph/build.cu",
    (
        "add_counts",
        "discount_loops",
        "make_rank_keys",
        "make_keys",
        "count_distinct",
        "keep_distinct",
        "append_entries",
    ),
)
LOCALITY = CudaFile(
    "locality",
    "graph/locality.cu",
    (
        "survey_rows",
        *(f"{kernel}<{first}>" for kernel in ("hook_clusters", "join_clusters") for first in ("true", "false")),
        "level_degrees",
    ),
)
ENTRIES = CudaFile("entries", "graph/entries.cu", ("locate", "pack_edges", "unpack_edges"))
VARIANTS = CudaFile(
    "variants",
    "engines/gpu/variants.cu",
    (
        *(f"vertex_centric<{rows}, {scan}>" for rows in ROW_CLASSES for scan in _SCANS),
        *("edge_centric", "merge", "binary_search", "bitmap"),
    ),
)
