// TRUST: for each listed row u, hash table[u], then look up every neighbour of every v in walk[u].
//
// The host lists the rows of one degree class, and leaves out those that can close no triangle.
// Rows need not be sorted, except for Support. `depth` is at least kSharedLevels and at least 2,
// and `pool` holds the deeper levels of every team in the grid.
#include "buckets.cuh"

template <class Class, class Sink>
__global__ void __launch_bounds__(Class::kThreads, resident_blocks(Class::kThreads))
    trust(Global<const i64> table_offsets, Global<const i32> table_ids, Global<const i64> walk_offsets,
          Global<const i32> walk_ids, Global<const i64> scan_offsets, Global<const i32> scan_ids,
          Global<const i32> rows, i32 row_count, i32 chunk, Global<u64> cursor, Global<i32> pool, i32 depth,
          Global<u64> total, Global<i32> table_out, Global<i32> walk_out, Global<i32> scan_out) {
  const Blocks task{{table_offsets, table_ids}, {walk_offsets, walk_ids}, {scan_offsets, scan_ids}};
  const Sink sink{{total, table_out, walk_out, scan_out}};
  intersect_rows<Class>(task, rows, row_count, chunk, cursor, pool, depth, VirtualScan{}, sink);
}
