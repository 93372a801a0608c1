// Core numbers by peeling. cores.py explains the method. A vertex's core is -1 until a block has claimed it.
#include "engines/gpu/warp.cuh"

constexpr i32 kNoLevel = 0x7fffffff;

// Lowers level[0], which starts as kNoLevel, to the least degree among the vertices that remain.
__global__ void lowest_degree(Global<const i32> candidates, i64 count, Global<const i32> degrees,
                              Global<const i32> cores, Global<i32> level) {
  i32 lowest = kNoLevel;
  for (i64 at = thread_in_grid(); at < count; at += threads_in_grid())
    if (const i32 v = candidates[at]; cores[v] < 0) lowest = smaller<i32>(lowest, degrees[v]);
  for (int distance = 1; distance < kLanes; distance *= 2)
    lowest = smaller(lowest, __shfl_xor_sync(kAllLanes, lowest, distance));
  if (!lane() && lowest != kNoLevel) atomicMin(&level[0], lowest);
}

// Peels the vertices whose degree is the level. A block goes on with those that it brings down to the level, as far as
// its queue has room. The rest wait for the next launch, which spreads them over all blocks.
__global__ void __launch_bounds__(kCoreThreads, resident_blocks(kCoreThreads))
    peel_level(Global<const i32> candidates, i64 count, Global<i32> degrees, Global<i32> cores,
               Global<const i32> levels, Global<const i64> lower_offsets, Global<const i32> lower_ids,
               Global<const i64> higher_offsets, Global<const i32> higher_ids) {
  __shared__ Shared<i32, kCoreThreads> queue;
  __shared__ Shared<u32, 1> queued;
  __shared__ Shared<i64, 2 * kCoreThreads> ends, origins;  // Each queued vertex has two lists.
  const i32 level = levels[0];
  if (level == kNoLevel) return;
  const auto offer = [&](i32 v) {
    if (const u32 place = atomicAdd(&queued[0], 1u); place < kCoreThreads)
      queue[place] = atomicCAS(&cores[v], -1, level) == -1 ? v : -1;
  };
  // Neighbouring ids have like degrees, and leave together. So they are dealt to the blocks a warp's worth at a time.
  const i64 own = (i64(threadIdx.x / kLanes) * gridDim.x + blockIdx.x) * kLanes + lane();
  for (i64 first = 0; first < count; first += threads_in_grid()) {
    if (!threadIdx.x) queued[0] = 0;
    __syncthreads();
    if (first + own < count)
      if (const i32 v = candidates[first + own]; cores[v] < 0 && degrees[v] <= level) offer(v);
    __syncthreads();
    for (u32 size; (size = smaller<u32>(queued[0], kCoreThreads));) {
      if (threadIdx.x < size) {
        const i32 v = queue[threadIdx.x];
        for (int half = 0; half < 2; ++half) {
          const Global<const i64> offsets = half ? higher_offsets : lower_offsets;
          const i64 end = v < 0 ? 0 : i64(offsets[v + 1]);
          origins[2 * threadIdx.x + half] = end, ends[2 * threadIdx.x + half] = v < 0 ? 0 : end - offsets[v];
        }
      }
      __syncthreads();
      // The lists are laid end to end, so that the whole block shares a hub's.
      if (threadIdx.x < kLanes) {
        i64 before = 0;
        for (u32 list = lane(); list - lane() < 2 * size; list += kLanes) {
          const i64 end = before + inclusive_sum(list < 2 * size ? i64(ends[list]) : 0);
          if (list < 2 * size) ends[list] = end, origins[list] = origins[list] - end;
          before = from_lane(end, kLanes - 1);
        }
        if (!lane()) queued[0] = 0;
      }
      __syncthreads();
      u32 list = 0;
      for (i64 index = threadIdx.x, total = ends[2 * size - 1]; index < total; index += kCoreThreads) {
        for (u32 last = ends[list] > index ? list : 2 * size - 1; list < last;) {
          const u32 middle = (list + last) / 2;
          if (ends[middle] <= index) list = middle + 1;
          else last = middle;
        }
        const i32 w = (list % 2 ? higher_ids : lower_ids)[origins[list] + index];
        if (degrees[w] <= level) continue;
        const i32 before = atomicAdd(&degrees[w], -1);
        if (before == level + 1) offer(w);
        else if (before <= level) atomicAdd(&degrees[w], 1);  // Another thread came first.
      }
      __syncthreads();
    }
    __syncthreads();
  }
}
