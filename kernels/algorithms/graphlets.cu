// Sums over each vertex's edges, from which graphlets follow. graphlets.py explains them.
#include "engines/gpu/entries.cuh"
#include "graphlet_terms.cuh"

__device__ inline void add_at(Global<u64> sums, i64 cell, u64 term) {
  if (term) atomicAdd(&sums[cell], term);
}

// A vertex's sums lie together, so that an edge touches one sector at each end.
__global__ void sum_near(BLOCK_PARAMETERS, Global<const i64> degrees, Global<const i32> support, Global<u64> sums) {
  for_each_entry(BLOCK_ARGUMENTS, [&](i64 u, i64 v, i64 entry) {
    const u64 at_u = degrees[u], at_v = degrees[v], triangles = support[entry];
    for (int sum = 0; sum < kSums; ++sum) {
      add_at(sums, kSums * u + sum, near_term(sum, at_v, triangles));
      add_at(sums, kSums * v + sum, near_term(sum, at_u, triangles));
    }
  });
}

__global__ void sum_neighbours(BLOCK_PARAMETERS, Global<const i64> values, Global<u64> sums) {
  for_each_entry(BLOCK_ARGUMENTS, [&](i32 u, i32 v, i64) { add_at(sums, u, values[v]), add_at(sums, v, values[u]); });
}
