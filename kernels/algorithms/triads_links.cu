// The sums from which trustkit/algorithms/triads.py works out the open triads.
#include "engines/gpu/entries.cuh"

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
