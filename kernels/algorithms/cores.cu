// Core numbers by peeling. cores.py explains the method. A vertex's core is -1 until a block has claimed it.
#include "engines/gpu/entries.cuh"
#include "engines/gpu/steps.cuh"

constexpr i32 kNoLevel = 0x7fffffff;
constexpr int kInFlight = 4;

// Each vertex's whole list of neighbours, in no order.
struct Lists {
  Global<const i64> ends;
  Global<const i32> ids;
};

__device__ inline i64 list_start(Global<const i64> ends, i32 v) { return v ? ends[v - 1] : 0; }

// A list has the vertex's own row at its start, and is filled with the edges to it from its end.
__global__ void list_both_ways(BLOCK_PARAMETERS, Global<const i64> ends, Global<u32> filled, Global<i32> neighbours) {
  for_each_entry(BLOCK_ARGUMENTS, [&](i32 u, i32 v, i64 entry) {
    neighbours[list_start(ends, u) + entry - offsets[u]] = v;
    neighbours[ends[v] - 1 - atomicAdd(&filled[v], 1u)] = u;
  });
}

// A block's part of one step.
struct Peeling {
  Lists lists;
  Global<i32> degrees, cores;
  SharedSlice<i32> queue;
  SharedSlice<u32> queued;
  i32 level;
  i32 lowest = kNoLevel;  // This is the least degree that the thread has seen a vertex left with.

  // A vertex for which the queue has no room waits for the next step, which spreads such vertices over all blocks.
  __device__ void notice(i32 v, i32 degree, u32 room) {
    if (degree <= level)
      if (const u32 place = atomicAdd(&queued[0], 1u); place < room) return void(queue[place] = v);
    lowest = smaller(lowest, larger(degree, level));
  }

  // Peels the first `size` of the queue, and queues those that this brings down to the level, as far as there is
  // `room`.
  __device__ void peel(u32 size, u32 room) {
    __shared__ Shared<i64, kCoreThreads> ends, origins;
    if (threadIdx.x < size) {
      const i32 v = queue[threadIdx.x];
      const i64 start = list_start(lists.ends, v), end = lists.ends[v];
      origins[threadIdx.x] = end, ends[threadIdx.x] = atomicCAS(&cores[v], -1, level) == -1 ? end - start : 0;
    }
    __syncthreads();
    // The lists are laid end to end, so that the whole block shares a hub's.
    if (threadIdx.x < kLanes) {
      i64 before = 0;
      for (u32 list = lane(); list - lane() < size; list += kLanes) {
        const i64 end = before + inclusive_sum(list < size ? i64(ends[list]) : 0);
        if (list < size) ends[list] = end, origins[list] = origins[list] - end;
        before = from_lane(end, kLanes - 1);
      }
      if (!lane()) queued[0] = 0;
    }
    __syncthreads();
    u32 list = 0;
    for (i64 first = threadIdx.x, total = ends[size - 1]; first < total; first += kInFlight * kCoreThreads) {
      i32 w[kInFlight], before[kInFlight];
#pragma unroll
      for (int j = 0; j < kInFlight; ++j) {
        const i64 index = first + j * kCoreThreads;
        w[j] = -1;
        if (index >= total) continue;
        for (u32 last = ends[list] > index ? list : size - 1; list < last;) {
          const u32 middle = (list + last) / 2;
          if (ends[middle] <= index) list = middle + 1;
          else last = middle;
        }
        w[j] = lists.ids[origins[list] + index];
      }
#pragma unroll
      for (int j = 0; j < kInFlight; ++j) before[j] = w[j] < 0 ? 0 : atomicAdd(&degrees[w[j]], -1);
#pragma unroll
      for (int j = 0; j < kInFlight; ++j)
        if (before[j] > level) notice(w[j], before[j] - 1, room);
    }
    __syncthreads();
  }
};

// A step peels the vertices whose degree is at most its level. It lowers the next step's, which starts as kNoLevel, to
// the least degree that it saw a vertex left with. If that vertex has gone since, the next step merely finds nothing.
__global__ void __launch_bounds__(kCoreThreads, resident_blocks(kCoreThreads))
    peel_levels(Global<const i32> candidates, i64 count, Global<i32> degrees, Global<i32> cores, Global<const i64> ends,
                Global<const i32> neighbours, i32 first_level, Global<i32> next_levels, Global<u32> counters,
                u32 steps) {
  __shared__ Shared<i32, kCoreThreads> queue;
  __shared__ Shared<u32, 1> queued;
  run_steps(counters, steps, [&](Part part) {
    const i32 level = part.step ? i32(next_levels[part.step - 1]) : first_level;
    if (level == kNoLevel) return false;
    Peeling peeling{{ends, neighbours}, degrees, cores, queue + 0, queued + 0, level};
    // The higher the level, the longer the lists, and the fewer of them one block should follow by itself.
    const u32 room = larger<u32>(kFollowedEntries / (level + kFollowedEntries / kCoreThreads), 1);
    // Neighbouring ids have like degrees, and leave together. So they are dealt to the blocks in turn: singly if they
    // are few, and otherwise a warp's worth at a time.
    const i64 own = count <= threads_in_grid() ? i64(threadIdx.x) * gridDim.x + part.block
                                               : (i64(threadIdx.x / kLanes) * gridDim.x + part.block) * kLanes + lane();
    for (i64 first = 0; first < count; first += threads_in_grid()) {
      if (!threadIdx.x) queued[0] = 0;
      __syncthreads();
      if (first + own < count) {
        const i32 v = candidates[first + own], degree = degrees[v];
        if (cores[v] < 0) peeling.notice(v, degree, kCoreThreads);
      }
      __syncthreads();
      for (u32 size = queued[0]; size; size = smaller<u32>(queued[0], room)) peeling.peel(size, room);
      __syncthreads();
    }
    const i32 lowest = warp_minimum(peeling.lowest);
    if (!threadIdx.x) queue[0] = kNoLevel;
    __syncthreads();
    if (!lane()) atomicMin(&queue[0], lowest);
    __syncthreads();
    if (!threadIdx.x) atomicMin(&next_levels[part.step], i32(queue[0]));
    return true;
  });
}
