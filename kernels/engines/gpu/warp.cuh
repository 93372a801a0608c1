// Warp scope. Every function here must be called by all 32 lanes together.
#include "rows.cuh"

constexpr u32 kAllLanes = 0xffffffffu;
constexpr int kLanes = 32;

__device__ inline int lane() { return threadIdx.x % kLanes; }
__device__ inline i64 thread_in_grid() { return u64(blockIdx.x) * blockDim.x + threadIdx.x; }
__device__ inline i64 threads_in_grid() { return u64(gridDim.x) * blockDim.x; }
__device__ inline i64 warp_in_grid() { return u64(thread_in_grid()) / kLanes; }
__device__ inline i64 warps_in_grid() { return u64(threads_in_grid()) / kLanes; }
__device__ inline bool any_lane(bool condition) { return __ballot_sync(kAllLanes, condition) != 0; }

// The mask of the first `count` lanes, for any count.
__device__ inline u32 lanes_below(i32 count) { return __funnelshift_lc(kAllLanes, 0, larger(count, 0)); }

template <class T>
__device__ inline T from_lane(T value, int source) {
  return __shfl_sync(kAllLanes, value, source);
}

template <class T>
__device__ inline T inclusive_sum(T value) {
  for (int distance = 1; distance < kLanes; distance *= 2) {
    const T before = __shfl_up_sync(kAllLanes, value, distance);
    if (lane() >= distance) value += before;
  }
  return value;
}

template <class T>
__device__ inline T warp_minimum(T value) {
  for (int distance = 1; distance < kLanes; distance *= 2)
    value = smaller(value, __shfl_xor_sync(kAllLanes, value, distance));
  return value;
}

__device__ inline void add_to_total(Global<u64> total, u64 found) {
  if (!any_lane(found)) return;
  found = inclusive_sum(found);
  if (lane() == kLanes - 1) atomicAdd(&total[0], found);
}

// A scan spreads 32 lists, one held by each lane, over the warp. In each round every lane calls
// visit(ids, active, owner, position), where `owner` is the lane that holds the list.

// TRUST's virtual combination: the lists are walked as if joined, and each lane finds the owner of
// its index by a binary search over the prefix sums. The lengths must add up to less than 2^31.
struct VirtualScan {
  template <class Visit>
  __device__ void operator()(Global<const i32> ids, i64 start, u32 length, Visit visit) const {
    const u32 end = inclusive_sum(length), total = from_lane(end, kLanes - 1);
    const i64 origin = start - (end - length);
    for (u32 index = lane(); index - lane() < total; index += kLanes) {
      int owner = 0;
      for (int step = kLanes / 2; step; step /= 2)
        if (from_lane(end, owner + step - 1) <= index) owner += step;
      visit(ids, index < total, owner, from_lane(origin, owner) + index);
    }
  }
};
