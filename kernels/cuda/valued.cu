// TRUST's kernel with the sinks that read something at each triangle u->v, u->w, v->w.
// trustkit/engines/sinks.py defines each. The three outputs may be one array.
//
// Bit rows and counters by slot would lose which triangle was found, so these sinks take every hit. A lane adds up in
// registers for as long as its hits share a row or a walk entry. Table rows must be sorted.
#include "buckets.cuh"

template <class In>
struct Inputs {
  Global<const In> table, walk, scan;
  Global<const i32> walk_ids;
};

template <class In, class Out>
struct ValuedSink : BaseSink<Out> {
  using Input = In;

  Inputs<In> in;

  __device__ ValuedSink(Outputs<Out> out, Inputs<In> in) : BaseSink<Out>(out), in(in) {}
};

// Each lane counts in its own column of shared memory, so no two lanes of a warp ever meet in a bank. A column is
// shared with the other warps, and a counter that reaches kCarry hands that on.
struct Census : ValuedSink<unsigned char, u64> {
  static constexpr u32 kKinds = 27, kCarry = 1u << kCensusCarryBits;

  SharedSlice<u32> counts;

  __device__ Census(Outputs<u64> out, Inputs<unsigned char> in) : ValuedSink(out, in) {
    __shared__ Shared<u32, kKinds * kLanes> shared;
    counts = shared + 0;
    for (u32 word = threadIdx.x; word < kKinds * kLanes; word += blockDim.x) counts[word] = 0;
    __syncthreads();  // every counter is zero
  }

  __device__ static u32 code_of(u32 kind) { return (kind % 3 + 1) | (kind / 3 % 3 + 1) << 2 | (kind / 9 + 1) << 4; }

  __device__ void add(Global<const i32> table_ids, const Hit& hit) {
    const u32 kind = in.table[find_sorted(table_ids, hit.table_row, hit.id)] + 3 * in.walk[hit.walk_entry] +
                     9 * in.scan[hit.scan_entry] - 13;
    if (atomicAdd(&counts[kind * kLanes + lane()], 1u) % kCarry == kCarry - 1)
      atomicAdd(&out.table[code_of(kind)], u64(kCarry));
  }

  __device__ void finish() {
    __syncthreads();  // every hit is counted
    for (u32 kind = threadIdx.x / kLanes; kind < kKinds; kind += blockDim.x / kLanes)
      add_to_total(out.table + code_of(kind), counts[kind * kLanes + lane()] % kCarry);
  }
};

// Sums at u, v and w, of what Terms makes of the values on the three edges.
template <class Terms>
struct AtVertices : ValuedSink<double, double> {
  using ValuedSink::ValuedSink;

  i32 u = 0;
  i64 walk_entry = -1;
  double at_u = 0, at_v = 0;

  __device__ void begin_row(i32 row) { u = row; }

  __device__ void add(Global<const i32> table_ids, const Hit& hit) {
    if (hit.walk_entry != walk_entry) leave_walk_entry(), walk_entry = hit.walk_entry;
    const double uw = in.table[find_sorted(table_ids, hit.table_row, hit.id)], uv = in.walk[walk_entry],
                 vw = in.scan[hit.scan_entry];
    at_u += Terms::at(uw, uv, vw), at_v += Terms::at(uv, vw, uw);
    atomicAdd(&out.scan[hit.id], Terms::at(uw, vw, uv));
  }

  __device__ void end_row() {
    if (!any_lane(walk_entry >= 0)) return;
    leave_walk_entry();
    at_u = inclusive_sum(at_u);
    if (lane() == kLanes - 1) atomicAdd(&out.table[u], at_u);
    at_u = 0, walk_entry = -1;
  }

 private:
  __device__ void leave_walk_entry() {
    if (walk_entry >= 0) atomicAdd(&out.walk[in.walk_ids[walk_entry]], at_v);
    at_v = 0;
  }
};

struct ProductTerms {
  __device__ static double at(double one, double other, double opposite) { return one * other * opposite; }
};
struct OppositeTerms {
  __device__ static double at(double, double, double opposite) { return opposite; }
};
using Product = AtVertices<ProductTerms>;
using Opposite = AtVertices<OppositeTerms>;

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

template <class Class, class Sink>
__global__ void __launch_bounds__(Class::kThreads, resident_blocks(Class::kThreads))
    trust_valued(TRUST_PARAMETERS, SINK_PARAMETERS, Global<const typename Sink::Input> table_in,
                 Global<const typename Sink::Input> walk_in, Global<const typename Sink::Input> scan_in) {
  intersect_rows<Class>(TRUST_ARGUMENTS, VirtualScan{}, Sink(SINK_ARGUMENTS, {table_in, walk_in, scan_in, walk_ids}));
}
