// Counts triangles by the codes of their three edges. trustkit/algorithms/triads.py defines the sink.
#include "engines/gpu/valued.cuh"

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
