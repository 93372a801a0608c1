// Counts common neighbours, and adds up a number from each. trustkit/algorithms/similarity.py defines the sinks.
#include "engines/gpu/valued.cuh"

// A count and a sum at each entry of the walk, and with `EveryEdge` of the table and the scan too.
template <bool EveryEdge>
struct AtEntries : ValuedSink<double, double> {
  using ValuedSink::ValuedSink;

  i64 walk_entry = -1;
  double of_u = 0, of_v = 0, sum = 0;
  u32 count = 0;

  __device__ void begin_row(i32 u) { of_u = in.table[u]; }

  __device__ void add(Global<const i32> table_ids, const Hit& hit) {
    if (hit.walk_entry != walk_entry) {
      end_row(), walk_entry = hit.walk_entry;
      if constexpr (EveryEdge) of_v = in.walk[in.walk_ids[walk_entry]];
    }
    ++count, sum += in.scan[hit.id];
    if constexpr (EveryEdge) {
      credit(out.table, find_sorted(table_ids, hit.table_row, hit.id), 1, of_v);
      credit(out.scan, hit.scan_entry, 1, of_u);
    }
  }

  __device__ void end_row() {
    if (count) credit(out.walk, walk_entry, count, sum);
    count = 0, sum = 0;
  }

 private:
  __device__ static void credit(Global<double> cells, i64 entry, double count, double sum) {
    atomicAdd(&cells[2 * entry], count), atomicAdd(&cells[2 * entry + 1], sum);
  }
};
using Common = AtEntries<true>;
using CommonOfPairs = AtEntries<false>;
