"""Every tuning constant of the GPU path. The kernels see each as ``kCamelCase``."""

from dataclasses import asdict, dataclass

LANES = 32
SPAN_LENGTH_BITS = 24  # orientation keeps a row below the square root of twice the input's rows
EDGE_ALIVE, EDGE_LEAVING, EDGE_GONE = range(3)


@dataclass(frozen=True)
class KernelTuning:
    """Constants that are compiled into the kernels."""

    # TRUST, as in the paper's sections 3.2 and 4.3.
    warp_buckets: int = 32
    block_buckets: int = 1024
    shared_levels: int = 6
    warp_kernel_threads: int = 256
    block_kernel_threads: int = 1024

    # A warp's table is 3 KB, so that a V100's 96 KB holds 32 warps. Slot counts are powers of two.
    # Doubling the hubs and halving the slots saves 7% on random:15, and nothing on four social graphs.
    pivot_warp_threads: int = 256
    pivot_warp_hubs: int = 8192
    pivot_warp_slots: int = 512
    # On rmat:20, 99.7% of the probes are for the first 32K ids.
    pivot_block_threads: int = 512
    pivot_block_hubs: int = 65536
    pivot_block_slots: int = 4096
    # Spans of light vertices for each warp. With one turn of 32, rome99 kept only 65% of its lanes busy.
    light_batch: int = 256

    def as_source(self) -> str:
        fixed = {"span_length_bits": SPAN_LENGTH_BITS, "edge_alive": EDGE_ALIVE, "edge_gone": EDGE_GONE}
        constants = (asdict(self) | fixed).items()
        return "".join(f"constexpr int k{name.title().replace('_', '')} = {value};\n" for name, value in constants)


@dataclass(frozen=True)
class Tuning:
    """Constants that only the host needs."""

    kernels: KernelTuning = KernelTuning()

    # The paper's: a block above degree 100, buckets of at most 128, and chunks of 1 on dense graphs up to 7
    # on the sparsest. Dividing 20 by the mean degree gives those figures for its grid and its patents graph.
    large_degree: int = 100
    deepest_bucket: int = 128
    chunk_entries: int = 20
    largest_chunk: int = 8
    chunk: int | None = None  # overrides the choice from the graph

    # Vertices with this few probes are batched. On random:15, 16 and 96 cost 10% and 4% more steps.
    light_probes: int = 48
    # A heavier vertex is cut into work items of about this many probes for each warp of its team.
    # At 1,024, rebuilding tables costs facebook_combined 3% more steps; at 16,384 it saves under 1%.
    item_probes: int = 4096
    # A warp's open-addressed table stays at most this full, in quarters.
    warp_load_quarters: int = 1

    # Device bytes for each input row while cuDF cleans and sorts, and each edge while the pivot's index is built.
    prepare_bytes_per_row: int = 96
    index_bytes_per_edge: int = 80
    read_chunk_bytes: int = 256 << 20
    most_column_rows: int = 2**31 - 1
