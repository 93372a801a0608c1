// Passes over the entries of a block, which algorithms and tables share.
#include "engines/gpu/entries.cuh"

// Each pair's entry in the block, or -1. Rows must be sorted.
__global__ void locate(Global<const i64> offsets, Global<const i32> ids, Global<const i32> pair_rows,
                       Global<const i32> pair_ids, i64 count, Global<i64> entries) {
  if (const i64 k = thread_in_grid(); k < count)
    entries[k] = find_sorted(ids, row_range({offsets, ids}, pair_rows[k]), pair_ids[k]);
}

// A table's edge is sorted as one number: the lower of its ends' positions, the higher, and its value.
__global__ void pack_edges(BLOCK_PARAMETERS, Global<const i32> positions, Global<const i32> values, i32 position_bits,
                           i32 value_bits, Global<i64> keys) {
  for_each_entry(BLOCK_ARGUMENTS, [&](i32 u, i32 v, i64 entry) {
    const i32 a = positions[u], b = positions[v];
    keys[entry] = (i64(smaller(a, b)) << position_bits | larger(a, b)) << value_bits | values[entry];
  });
}

// Writes a table's three columns, with the id that stands at each position.
__global__ void unpack_edges(Global<const i64> keys, i64 size, Global<const i64> user_ids, i32 position_bits,
                             i32 value_bits, Global<i64> sources, Global<i64> targets, Global<i64> values) {
  const i64 k = thread_in_grid();
  if (k >= size) return;
  const i64 key = keys[k], ends = key >> value_bits;
  sources[k] = user_ids[ends >> position_bits];
  targets[k] = user_ids[ends & ((i64(1) << position_bits) - 1)];
  values[k] = key - (ends << value_bits);
}
