// The passes of a build that lie between a library's group-by and its sorts. engines/gpu/build.py launches them.
//
// A degree is twice a vertex's rows, with the lowest bit set by a loop. A key is an edge's row above its id.
#include "engines/gpu/warp.cuh"

constexpr u32 kMostRowsCounted = 1u << 30;
constexpr i64 kNoKey = -1;  // It sorts first.

// Adds what a group-by counted. Each vertex comes once.
__global__ void add_counts(Global<const i32> vertices, Global<const i64> counts, i64 size, Global<u32> degrees) {
  if (const i64 k = thread_in_grid(); k < size) {
    const i32 vertex = vertices[k];
    const u32 degree = degrees[vertex];
    degrees[vertex] = 2 * smaller(degree / 2 + u32(counts[k]), kMostRowsCounted) + degree % 2;
  }
}

// The group-by counted both ends of each loop. This takes them back, and marks the vertex.
__global__ void discount_loops(Global<const i32> pairs, i64 rows, Global<u32> degrees, Global<u64> loops) {
  u32 found = 0;
  for (i64 k = thread_in_grid(); k < rows; k += threads_in_grid()) {
    const i32 a = pairs[2 * k], b = pairs[2 * k + 1];
    if (a == b) atomicOr(&degrees[a], 1u), atomicAdd(&degrees[a], -4u), ++found;
  }
  add_to_total(loops, found);
}

// In the order of these keys, hubs come first, then vertices with only loops, and then numbers that are no vertex.
// `totals` gets how many vertices there are, and how many of them have an edge.
__global__ void make_rank_keys(Global<const u32> degrees, i64 size, Global<i32> keys, Global<u64> totals) {
  u32 seen = 0, connected = 0;
  for (i64 k = thread_in_grid(); k < size; k += threads_in_grid()) {
    const u32 degree = degrees[k];
    keys[k] = degree ? -i32(degree / 2) : 1;
    seen += degree > 0, connected += degree > 1;
  }
  add_to_total(totals, seen), add_to_total(totals + 1, connected);
}

// With `ranks`, each pair first becomes its two ranks, the higher first, and a loop has no key.
__global__ void make_keys(Global<const i32> pairs, i64 rows, Global<const i32> ranks, i32 has_ranks, Global<i64> keys) {
  const i64 k = thread_in_grid();
  if (k >= rows) return;
  const i32 a = pairs[2 * k], b = pairs[2 * k + 1];
  if (has_ranks) {
    const i32 one = ranks[a], other = ranks[b];
    keys[k] = a == b ? kNoKey : i64(larger(one, other)) << 32 | smaller(one, other);
  } else {
    keys[k] = i64(a) << 32 | b;
  }
}

// A warp takes a tile of sorted keys. All its lanes call visit(key, the key before, whether they differ, how many
// distinct keys the tile had before this one). Returns the tile's distinct keys.
template <class Visit>
__device__ inline u32 scan_tile(Global<const i64> keys, i64 size, Visit visit) {
  constexpr int kRounds = kKeysPerTile / kLanes;
  const i64 first = warp_in_grid() * kKeysPerTile + lane();
  i64 key[kRounds], before[kRounds];
#pragma unroll
  for (int round = 0; round < kRounds; ++round) {
    const i64 k = first + round * kLanes;
    key[round] = k < size ? i64(keys[k]) : kNoKey;
    before[round] = k < size && k > 0 ? i64(keys[k - 1]) : kNoKey;
  }
  u32 distinct = 0;
#pragma unroll
  for (int round = 0; round < kRounds; ++round) {
    const bool is_new = key[round] != before[round] && key[round] != kNoKey;
    const u32 news = __ballot_sync(kAllLanes, is_new);
    visit(key[round], before[round], is_new, distinct + __popc(news & lanes_below(lane())));
    distinct += __popc(news);
  }
  return distinct;
}

__global__ void count_distinct(Global<const i64> keys, i64 size, Global<i64> tile_counts) {
  const u32 distinct = scan_tile(keys, size, [](i64, i64, bool, u32) {});
  if (lane() == 0 && warp_in_grid() * kKeysPerTile < size) tile_counts[warp_in_grid() + 1] = distinct;
}

__global__ void keep_distinct(Global<const i64> keys, i64 size, Global<const i64> tile_starts, Global<i64> kept) {
  scan_tile(keys, size, [&](i64 key, i64, bool is_new, u32 place) {
    if (is_new) kept[tile_starts[warp_in_grid()] + place] = key;
  });
}

// Appends the distinct keys to a block that has `filled` entries, and offsets for its rows below `next_row`.
__global__ void append_entries(Global<const i64> keys, i64 size, Global<const i64> tile_starts, i64 filled,
                               i32 next_row, Global<i64> offsets, Global<i32> ids) {
  if (warp_in_grid() * kKeysPerTile >= size) return;
  const i64 start = filled + tile_starts[warp_in_grid()];
  scan_tile(keys, size, [&](i64 key, i64 before, bool is_new, u32 place) {
    // An entry starts its own row, and the empty ones before it. The whole warp helps with a long run of those.
    const i32 from = larger(i32(before >> 32) + 1, next_row), rows = is_new ? i32(key >> 32) + 1 - from : 0;
    if (is_new) ids[start + place] = i32(key);
    if (rows <= kLanes)
      for (i32 k = 0; k < rows; ++k) offsets[from + k] = start + place;
    for (u32 runs = __ballot_sync(kAllLanes, rows > kLanes); runs; runs &= runs - 1) {
      const int owner = __ffs(runs) - 1;
      const i64 begin = from_lane(from, owner), end = begin + from_lane(rows, owner);
      const i64 offset = start + from_lane(place, owner);
      for (i64 row = begin + lane(); row < end; row += kLanes) offsets[row] = offset;
    }
  });
}
