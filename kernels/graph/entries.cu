// Finds entries of a block. Its rows must be sorted.
#include "engines/gpu/warp.cuh"

// Each pair's entry in the block, or -1.
__global__ void locate(Global<const i64> offsets, Global<const i32> ids, Global<const i32> pair_rows,
                       Global<const i32> pair_ids, i64 count, Global<i64> entries) {
  if (const i64 k = thread_in_grid(); k < count)
    entries[k] = find_sorted(ids, row_range({offsets, ids}, pair_rows[k]), pair_ids[k]);
}
