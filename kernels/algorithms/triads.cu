// Counts triangles by the codes of their three edges. trustkit/algorithms/triads.py defines the sink.
#include "engines/gpu/valued.cuh"

// Lanes count in different columns of shared memory, so that they seldom meet in a bank. A column is shared with the
// other warps, and a counter that reaches kCarry hands that on.
struct Census : ValuedSink<unsigned char, u64> {
  static constexpr u32 kKinds = 27, kColumns = 16, kCarry = 1u << kCensusCarryBits;

  SharedSlice<u32> counts;

  __device__ Census(Outputs<u64> out, Inputs<unsigned char> in) : ValuedSink(out, in) {
    __shared__ Shared<u32, kKinds * kColumns> shared;
    counts = shared + 0;
    for (u32 word = threadIdx.x; word < kKinds * kColumns; word += blockDim.x) counts[word] = 0;
    __syncthreads();  // every counter is zero
  }

  __device__ static u32 code_of(u32 kind) { return (kind % 3 + 1) | (kind / 3 % 3 + 1) << 2 | (kind / 9 + 1) << 4; }

  __device__ void take(const Triangle& triangle) {
    const u32 kind =
        in.table[triangle.table_entry] + 3 * in.walk[triangle.walk_entry] + 9 * in.scan[triangle.scan_entry] - 13;
    if (atomicAdd(&counts[kind * kColumns + lane() % kColumns], 1u) % kCarry == kCarry - 1)
      atomicAdd(&out.table[code_of(kind)], u64(kCarry));
  }

  __device__ void finish() {
    __syncthreads();  // every hit is counted
    for (u32 kind = threadIdx.x / kLanes; kind < kKinds; kind += blockDim.x / kLanes)
      add_to_total(out.table + code_of(kind), lane() < kColumns ? counts[kind * kColumns + lane()] % kCarry : 0);
  }
};
