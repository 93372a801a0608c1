// A pass over a block's entries that knows each one's row. A warp takes a tile of entries, however long the rows are.
#include "warp.cuh"

// The row that holds `entry`, which is known to be from `low` to `high`.
__device__ inline i32 owner_of(Global<const i64> offsets, i32 low, i32 high, i64 entry) {
  while (low < high) {
    const i32 middle = high - (high - low) / 2;
    if (offsets[middle] <= entry) low = middle;
    else high = middle - 1;
  }
  return low;
}

#define BLOCK_PARAMETERS Global<const i64> offsets, Global<const i32> ids, i32 rows, i64 entries
#define BLOCK_ARGUMENTS {offsets, ids}, rows, entries

// Calls visit(row, id, entry) for each entry. Device.launch_over_entries gives the grid.
template <class Visit>
__device__ inline void for_each_entry(const Rows& block, i32 rows, i64 entries, Visit visit) {
  constexpr int kRounds = kEntriesPerTile / kLanes;
  const i64 first = warp_in_grid() * kEntriesPerTile, last = smaller(first + kEntriesPerTile, entries) - 1;
  if (first >= entries) return;
  i32 id[kRounds];
#pragma unroll
  for (int round = 0; round < kRounds; ++round) id[round] = block.ids[smaller(first + round * kLanes + lane(), last)];
  // Lane k finds where round k starts, which leaves each entry a short search.
  const i32 start = owner_of(block.offsets, 0, rows - 1, smaller(first + smaller(lane(), kRounds) * kLanes, last));
#pragma unroll
  for (int round = 0; round < kRounds; ++round) {
    const i32 low = from_lane(start, round), high = from_lane(start, round + 1);
    if (const i64 entry = first + round * kLanes + lane(); entry <= last)
      visit(owner_of(block.offsets, low, high, entry), id[round], entry);
  }
}
