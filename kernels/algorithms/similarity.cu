// Counts common neighbours, and adds up a number from each. trustkit/algorithms/similarity.py defines the sinks.
#include "engines/gpu/valued.cuh"

// A count and a sum at each entry of the walk, and with `EveryEdge` of the table and the scan too.
template <bool EveryEdge>
struct AtEntries : ValuedSink<i64, u64> {
  using ValuedSink::ValuedSink;

  RunningSum<i64, 2, u64> at_table, at_walk;

  __device__ void take(const Triangle& triangle) {
    at_walk.add(out.walk, triangle.walk_entry, {1, u64(in.scan[triangle.w])});
    if constexpr (EveryEdge) {
      at_table.add(out.table, triangle.table_entry, {1, u64(in.walk[triangle.v])});
      atomicAdd(&out.scan[2 * triangle.scan_entry], u64(1));
      atomicAdd(&out.scan[2 * triangle.scan_entry + 1], u64(in.table[triangle.u]));
    }
  }

  __device__ void finish() { at_table.flush(out.table), at_walk.flush(out.walk); }
};
using Common = AtEntries<true>;
using CommonOfPairs = AtEntries<false>;
