// TRUST: for each listed row u, hash table[u], then look up every neighbour of every v in walk[u].
//
// Rows need not be sorted, except for Support. `depth` is at least kSharedLevels and at least 2,
// and `pool` holds the deeper levels of every team in the grid.
#include "buckets.cuh"

// Lists the rows of the two degree classes, and leaves out those that can close no triangle.
__global__ void __launch_bounds__(kWarpKernelThreads)
    classify_rows(Global<const i64> table_offsets, Global<const i64> walk_offsets, i32 rows, i32 fewest,
                  i32 large_degree, i32 split, i32 splits, Global<i32> small, Global<i32> large, Global<u64> counts) {
  const i64 u = thread_in_grid();
  const bool taken = u < rows && (splits == 1 || u32(u) % u32(splits) == split);
  const i64 table = taken ? table_offsets[u + 1] - table_offsets[u] : 0,
            walk = taken ? walk_offsets[u + 1] - walk_offsets[u] : 0;
  const bool works = smaller(table, walk) >= fewest, is_large = table > large_degree;
  const i64 place = BlockTeam::append<2>(counts, works, is_large);
  if (works) (is_large ? large : small)[place] = i32(u);
}
