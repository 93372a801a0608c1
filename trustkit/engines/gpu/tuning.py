"""Every tuning constant of the GPU path. The kernels see each as ``kCamelCase``.

The evidence is from a cycle model of a V100, on R-MAT, uniform, mesh and social graphs. On cliques, crawls, communities
and points the plan is within about 10% of the best that was forced, which is the model's own error. None is from
hardware.
"""

from dataclasses import asdict, dataclass, replace
from typing import NamedTuple

LANES = 32
SPAN_LENGTH_BITS = 24  # orientation keeps a row below the square root of twice the input's rows
HUBS_PER_RANKED_WORD = 21  # which leaves 11 bits to count the hubs of up to 64 words
MOST_BLOCK_ENTRIES = 2**34 - 1  # the pivot numbers vectors of four ids in 32 bits
MOST_COLUMN_ROWS = 2**31 - 1  # in cuDF
PIECE_BYTES = 1 << 22  # Transfers keep two such pieces page-locked, which a memory limit's margin covers.


@dataclass(frozen=True)
class KernelTuning:
    """Holds constants that are compiled into the kernels."""

    # TRUST, as in the paper's sections 3.2 and 4.3.
    warp_buckets: int = 32
    block_buckets: int = 1024
    shared_levels: int = 6
    warp_kernel_threads: int = 256
    block_kernel_threads: int = 512

    # The survey is a few dependent reads long, whatever its size.
    survey_bands: int = 10
    survey_samples: int = 64
    index_threads: int = 128
    offset_group: int = 64  # So many rows share one whole offset, if they have under 2^16 entries together.
    narrow_rows: int = 1 << 16  # their ids fit in 16 bits

    # The passes of a build or of a table only wait for memory.
    pass_threads: int = 256
    keys_per_tile: int = 128
    entries_per_tile: int = 256
    path_bits: int = 5  # They tell apart the half dozen clusters that make up the next.
    longest_chain: int = 8

    checked_bytes: int = 32  # of text for each thread, with a bit for each

    # The bit rows wait for memory: 8 rows in flight gain nothing, and 2 tests cost 6%.
    hub_threads: int = 128
    hub_rows_in_flight: int = 4
    hub_tests_in_flight: int = 4

    # A tiny row of 2 or of 6 costs a grid a quarter more, and changes the other graphs by under 5%.
    row_threads: int = 128
    tiny_row: int = 4
    merged_row: int = 32
    near_parts: int = 32  # Rows are near each other within such a part of all the rows.
    near_rows: int = 2048  # They are always near within so many.
    filtered_row: int = 16  # with 16 ids, a filter passes 1 wedge in 40

    # A warp's table is 2 KB, so that a V100's 96 KB holds 32 warps. Half of that costs ego-twitter's tables 9%.
    smallest_group_bits: int = 3
    group_threads: int = 128
    warp_bucket_bits: int = 8
    longest_warp_row: int = 128  # fills a quarter of the slots, as a slice of a block's table does
    long_threads: int = 256
    block_bucket_bits: int = 11
    stretches_per_block: int = 8
    longest_stretch: int = 2**16 - 1  # the most hits that a slot can count

    @property
    def row_classes(self) -> int:
        return 8 - self.smallest_group_bits

    def constants(self) -> dict[str, int]:
        fixed = {"span_length_bits": SPAN_LENGTH_BITS, "hubs_per_ranked_word": HUBS_PER_RANKED_WORD}
        return asdict(self) | fixed | {"row_classes": self.row_classes}


@dataclass(frozen=True)
class LocalityTuning:
    """Holds the constants of locality.py."""

    fewest_vertices: int = 1 << 15  # A smaller graph stays in the cache, in any order.
    surveyed_rows: int = 2048
    usual_degree: float = 3  # It is a multiple of the mean. A vertex with more is a hub.
    hub_share: float = 0.2  # With more of the rows at hubs, the order by degree saves too many probes to give up.
    near_parts: int = 32  # Two ids are near if they differ by less than such a part of their range.
    near_share: float = 0.6
    sampled_rows_per_vertex: float = 1.5
    thinning: tuple[int, ...] = (1, 2, 5)  # Each round's sample is so many times smaller than the first.
    clustered_share: float = 0.1  # The first clusters hold a third of a mesh's rows, and none of a random graph's.


class Costs(NamedTuple):
    """Holds what the pivot's work costs for one sink. Only the ratios matter."""

    # In the hash tables.
    edge: float
    probe: float
    # In the bit rows, building them included.
    leading_row: float
    leading_row_word: float
    leading_edge: float
    leading_edge_line: float  # for a row of 32 words. It grows with the square, as ever fewer rows stay in the cache
    hub_probe: float  # for each probe that the bit rows take over


COSTS = {
    "Count": Costs(0.6, 0.06, 0.5, 0.13, 0.33, 0.5, 0),
    "PerVertex": Costs(0.9, 0.07, 8, 0.13, 0.45, 0.35, 0.013),
    "Support": Costs(1.1, 0.085, 10, 0.13, 0.7, 0.7, 0.025),
}


@dataclass(frozen=True)
class Tuning:
    """Holds constants that only the host needs."""

    kernels: KernelTuning = KernelTuning()
    locality: LocalityTuning = LocalityTuning()

    # The paper's: a block above degree 100, buckets of at most 128, and chunks of 1 on dense graphs up to 7
    # on the sparsest. Dividing 20 by the mean degree gives those figures for its grid and its patents graph.
    large_degree: int = 100
    deepest_bucket: int = 128
    chunk_entries: int = 20
    largest_chunk: int = 8
    chunk: int | None = None  # overrides the choice from the graph

    scratch_bytes_per_edge: int = 16
    fewest_rows_at_once: int = 4096  # the pivot's row lists then take 80 KB, which is all that it must have
    # Bit rows of 2^k lanes, four words each: 256 to 2,048 hubs.
    hub_lane_bits: range = range(1, 5)
    # Filters halve a uniform graph's cost. They must clear this share of the edges, and this many for each row.
    filtered_share: float = 0.6
    filtered_edges_per_row: float = 1.5
    # A merge needs this share of the middle vertices near their rows, and a row and a list that together are short.
    near_share: float = 0.6
    fewest_merged_rows: int = 1 << 14  # A warp merges for 32 rows, so fewer would leave most of a device idle.
    merged_lengths: tuple[float, float] = (5.5, 36)
    # The 16-bit copy saves a fifth on rmat:18, which reads each id 26 times, and costs 4% at 6 times.
    narrow_reads: float = 10
    # Short offsets must be read this often for each row, and be of a block whose own would not stay in the cache.
    short_offset_reads: float = 2
    short_offset_rows: int = 1 << 15
    # Turning an edge costs as much as so many probes, and looking through a row for such edges likewise.
    turn_probes: float = 26
    turn_probes_per_row: float = 60
    turned_part: int = 16  # The edges to such a part of the rows are turned. Twice as many rows gain no more.
    most_turned_rows: int = 1 << 16  # Each is a stream of writes, which should stay in the L2.
    # Byte counters save over a third of R-MAT's per-edge count, and cost a mesh one more pass.
    byte_counter_reads: float = 6

    # A row takes 8 bytes as a pair or a key, and 4 in the block. The rest is for a chunk's scratch: cuDF takes up
    # to 100 bytes for each of its rows, which is a tenth of what is free.
    build_bytes_per_row: int = 14
    free_bytes_per_chunk_row: int = 1024
    fewest_chunk_rows: int = 256
    ample_chunk_rows: int = 1 << 22  # Larger chunks are not worth the time that looking into a user's pool takes.
    most_chunk_rows: int = 1 << 25
    # All the rows are sorted at once if each has so many bytes free. Its key, the sorted one and the scratch take 32.
    free_bytes_per_sorted_row: int = 48
    most_sorted_rows: int = MOST_COLUMN_ROWS

    def lean(self) -> "Tuning":
        """Returns this tuning with no index, no hash levels beyond shared memory, and chunks an eighth of the size."""
        return replace(
            self,
            scratch_bytes_per_edge=0,
            deepest_bucket=0,
            free_bytes_per_chunk_row=8 * self.free_bytes_per_chunk_row,
            most_chunk_rows=max(self.most_chunk_rows // 8, 1),
            most_sorted_rows=0,
        )
