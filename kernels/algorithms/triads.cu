// Counts triangles by the codes of their three edges. trustkit/algorithms/triads.py defines the sink.
#include "engines/gpu/entries.cuh"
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

// Counts each vertex's links by their code, as the vertex sees it: the lower end sees 1 as 2, and 2 as 1.
__global__ void count_links(BLOCK_PARAMETERS, Global<const unsigned char> codes, Global<u32> links) {
  for_each_entry(BLOCK_ARGUMENTS, [&](i32 u, i32 v, i64 entry) {
    const u32 code = codes[entry];
    atomicAdd(&links[3 * i64(u) + (code - 1)], 1u), atomicAdd(&links[3 * i64(v) + (code == 3 ? 2 : 2 - code)], 1u);
  });
}

// Adds up, over the vertices, links[a] * links[b] for each two codes with a <= b, where a fourth count is always 1.
// A sum may pass 64 bits, so the halves of each product are added apart.
__global__ void sum_link_products(Global<const u32> links, i64 vertices, Global<u64> sums) {
  u64 low[3][4] = {}, high[3][4] = {};
  for (i64 vertex = thread_in_grid(); vertex < vertices; vertex += threads_in_grid()) {
    const u32 own[4] = {links[3 * vertex], links[3 * vertex + 1], links[3 * vertex + 2], 1};
    for (int a = 0; a < 3; ++a)
      for (int b = a; b < 4; ++b) low[a][b] += own[a] * own[b], high[a][b] += __umulhi(own[a], own[b]);
  }
#pragma unroll
  for (int a = 0; a < 3; ++a)
#pragma unroll
    for (int b = a; b < 4; ++b)
      add_to_total(sums + 2 * (4 * a + b), low[a][b]), add_to_total(sums + 2 * (4 * a + b) + 1, high[a][b]);
}
