// Finds an order in which neighbours are near each other. engines/gpu/locality.py explains it.
#include "engines/gpu/warp.cuh"

// A sample is every `stride`-th row of the pairs, from `first`.
#define SAMPLE_PARAMETERS Global<const i32> pairs, i64 rows, i64 first, i64 stride

// Adds to `totals` the sampled rows, those whose ends are near, and those with an end of more than `usual` degree.
__global__ void survey_rows(SAMPLE_PARAMETERS, Global<const u32> degrees, u32 usual, i32 reach, Global<u64> totals) {
  const i64 k = first + thread_in_grid() * stride;
  const i32 a = k < rows ? i32(pairs[2 * k]) : 0, b = k < rows ? i32(pairs[2 * k + 1]) : 0;
  add_to_total(totals, a != b);
  add_to_total(totals + 1, a != b && larger(a, b) - smaller(a, b) < reach);
  add_to_total(totals + 2, a != b && larger<u32>(degrees[a], degrees[b]) > usual);
}

// A cluster is named by one of its vertices. Each takes for its parent the lowest that a sampled row joins it to.
// `totals` gets the sampled rows, and those that were inside a cluster already.
template <bool First>
__global__ void hook_clusters(SAMPLE_PARAMETERS, Global<const i32> clusters, Global<i32> parents, Global<u64> totals) {
  u32 sampled = 0, inside = 0;
  for (i64 k = first + thread_in_grid() * stride; k < rows; k += threads_in_grid() * stride) {
    i32 a = pairs[2 * k], b = pairs[2 * k + 1];
    if (a == b) continue;
    if constexpr (!First) a = clusters[a], b = clusters[b];
    if (a != b) atomicMin(&parents[larger(a, b)], smaller(a, b));
    ++sampled, inside += a == b;
  }
  add_to_total(totals, sampled), add_to_total(totals + 1, inside);
}

// Moves each vertex to its cluster's root. Stopping short on a long chain only leaves the clusters smaller.
// Its path keeps a few bits of each of the last clusters that it was in, the largest on top.
template <bool First>
__global__ void join_clusters(Global<const i32> parents, i64 size, Global<i32> clusters, Global<u32> paths) {
  const i64 vertex = thread_in_grid();
  if (vertex >= size) return;
  i32 cluster = First ? i32(vertex) : i32(clusters[vertex]);
  if constexpr (First) paths[vertex] = 0;
  else paths[vertex] = __funnelshift_r(paths[vertex], cluster * 0x9e3779b1u >> (32 - kPathBits), kPathBits);
  for (int hop = 0; hop < kLongestChain; ++hop) {
    const i32 parent = parents[cluster];
    if (parent == cluster) break;
    cluster = parent;
  }
  clusters[vertex] = cluster;
}

// Replaces each degree by one whose order keeps neighbours together. Those above `usual` stay on top, in classes
// that double. The rest are equal, or else are in order of their clusters, for which `cluster_bits` is not 0.
__global__ void level_degrees(i64 size, u32 usual, Global<const i32> clusters, Global<const u32> paths,
                              i32 cluster_bits, Global<u32> degrees) {
  constexpr int kPlaceBits = 29;
  const i64 vertex = thread_in_grid();
  const u32 degree = vertex < size ? u32(degrees[vertex]) : 0;
  if (degree < 2) return;
  u32 place = 0;
  if (degree > usual) place = (1u << kPlaceBits) + 32 - __clz(degree / usual);
  else if (cluster_bits)
    place = __funnelshift_l(paths[vertex], clusters[vertex] * 0x9e3779b1u >> (32 - cluster_bits),
                            kPlaceBits - cluster_bits);
  degrees[vertex] = 2 * (place + 1);
}
