// Motifs of three events. motifs.py explains the method.
#include "timed_triangles.cuh"
// This must come second, since it builds on the triangles' types.
#include "motif_terms.cuh"

// Runs work(counts), and then adds what the block has counted to the totals.
template <class Work>
__device__ inline void with_block_counts(Shared<u64, kMotifs>& counts, Global<u64> totals, Work work) {
  for (int motif = threadIdx.x; motif < kMotifs; motif += blockDim.x) counts[motif] = 0;
  __syncthreads();
  work();
  __syncthreads();
  for (int motif = threadIdx.x; motif < kMotifs; motif += blockDim.x)
    if (const u64 count = counts[motif]) atomicAdd(&totals[motif], count);
}

// A thread takes one event, so a hub costs no more than its share of the events.
__global__ void __launch_bounds__(kPassThreads, resident_blocks(kPassThreads, false))
    count_star_motifs(TIMELINE_PARAMETERS, PAIRS_PARAMETERS, LISTS_PARAMETERS(leaving), LISTS_PARAMETERS(arriving),
                      i32 is_by_vertex, Global<u64> totals, Global<u64> by_vertex) {
  __shared__ Shared<u64, kMotifs> counts;
  const Timeline timeline{TIMELINE_ARGUMENTS};
  const Lists of_pairs LISTS_ARGUMENTS(pair), leaving LISTS_ARGUMENTS(leaving), arriving LISTS_ARGUMENTS(arriving);
  with_block_counts(counts, totals, [&] {
    for (i64 first = warp_in_grid() * kLanes; first < events; first += threads_in_grid()) {
      const i32 event = smaller<i64>(first + lane(), events - 1), list = list_of[event];
      const i64 source = sources[event], target = targets[event];
      BothWays pair{}, at_source{}, at_target{};
      if (first + lane() < events) pair.advance({of_pairs[list], of_pairs[list ^ 1]}, timeline, event);
      if (!any_lane(pair.has_others())) continue;
      if (pair.has_others()) {
        at_source.advance({leaving[source], arriving[source]}, timeline, event);
        at_target.advance({leaving[target], arriving[target]}, timeline, event);
      }
      add_star_terms(pair, at_source, at_target, [&](int motif, u64 term, bool to_source, bool to_target) {
        if (!any_lane(term)) return;
        if (is_by_vertex && term && to_source) atomicAdd(&by_vertex[kMotifs * source + motif], term);
        if (is_by_vertex && term && to_target) atomicAdd(&by_vertex[kMotifs * target + motif], term);
        term = inclusive_sum(term);
        if (lane() == kLanes - 1) atomicAdd(&counts[motif], term);
      });
    }
  });
}

__global__ void __launch_bounds__(kPassThreads, 2)
    count_triangle_motifs(TIMELINE_PARAMETERS, PAIRS_PARAMETERS, Global<const u64> active, i32 vertices,
                          i32 is_by_vertex, Global<u64> totals, Global<u64> by_vertex) {
  __shared__ Shared<u64, kMotifs> counts;
  const PairLists pairs{PAIRS_ARGUMENTS};
  with_block_counts(counts, totals, [&] {
    each_active_triangle(pairs, active, vertices, [&](const Triangle& triangle, Share share) {
      add_triangle_terms({TIMELINE_ARGUMENTS}, pairs, triangle, share, [&](int motif, u64 count) {
        atomicAdd(&counts[motif], count);
        if (!is_by_vertex) return;
        atomicAdd(&by_vertex[i64(kMotifs) * triangle.a + motif], count);
        atomicAdd(&by_vertex[i64(kMotifs) * triangle.b + motif], count);
        atomicAdd(&by_vertex[i64(kMotifs) * triangle.c + motif], count);
      });
    });
  });
}
