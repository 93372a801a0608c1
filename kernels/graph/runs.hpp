// The rows of the input, in runs that a thread takes at a time.
#pragma once

#include <numeric>

#include "engines/cpu/kernels.hpp"

namespace trustkit {

inline std::vector<Pairs> cut_into_runs(const std::vector<Pairs>& chunks, i64 size = kRunPairs) {
  std::vector<Pairs> runs;
  for (const Pairs& chunk : chunks)
    for (i64 at = 0; at < chunk.count; at += size)
      runs.push_back(
          {chunk.ids + 2 * at, std::min(size, chunk.count - at), chunk.values ? chunk.values + at : nullptr});
  return runs;
}

inline i64 total_pairs(const std::vector<Pairs>& chunks) {
  return std::accumulate(chunks.begin(), chunks.end(), i64{0}, [](i64 sum, const Pairs& p) { return sum + p.count; });
}

// The cells of a large table come from memory. They are asked for earlier, and only as far as the L2.
template <bool kIsLarge = false, class T>
[[gnu::always_inline]] inline void prefetch_both_ends(const Pairs& run, i64 k, const T* table) {
  const i64 ahead = k + (kIsLarge ? kFarPairsAhead : kPairsAhead);
  if (ahead >= run.count) return;
  __builtin_prefetch(table + run.ids[2 * ahead], 0, kIsLarge ? 1 : 3);
  __builtin_prefetch(table + run.ids[2 * ahead + 1], 0, kIsLarge ? 1 : 3);
}

// Turns the k-th pair's ends into ranks, the higher first. Returns false for a loop.
template <bool kIsLarge = false>
[[gnu::always_inline]] inline bool orient(const Pairs& run, i64 k, const i32* rank, u32& row, u32& id) {
  prefetch_both_ends<kIsLarge>(run, k, rank);
  const u32 a = rank[row], b = rank[id];
  row = a < b ? b : a;
  id = a ^ b ^ row;
  return a != b;
}

}  // namespace trustkit
