// One round of redrawn groups, for many small samples at once. nulls/redrawing.py explains the method.
#include "engines/gpu/warp.cuh"
#include "redrawing.cuh"

// A sample is one lane's work. It has a warp to itself, since no two searches take the same turns.
__global__ void __launch_bounds__(kPassThreads, resident_blocks(kPassThreads))
    redraw_groups(Global<Edge> edges, u32 samples, u32 arc_slots, u32 all_slots, u32 vertices, u64 seed,
                  u64 first_sample, u64 round, Global<u64> changed) {
  const i64 at = thread_in_grid() / kLanes;
  if (at >= samples || lane()) return;
  const Sample<Global<Edge>> sample{edges + at * all_slots, arc_slots, all_slots, u32(at) * vertices};
  atomicAdd(&changed[0], u64{redraw_round(sample, vertices, seed, first_sample + at, round)});
}
