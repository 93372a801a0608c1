// Warp scope. Every function here must be called by all 32 lanes together.
#include "device.cuh"

constexpr u32 kAllLanes = 0xffffffffu;
constexpr int kLanes = 32;

__device__ inline int lane() { return threadIdx.x % kLanes; }
__device__ inline i64 warp_in_grid() { return (i64(blockIdx.x) * blockDim.x + threadIdx.x) / kLanes; }
__device__ inline i64 warps_in_grid() { return i64(gridDim.x) * blockDim.x / kLanes; }
__device__ inline bool any_lane(bool condition) { return __ballot_sync(kAllLanes, condition) != 0; }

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

__device__ inline void add_to_total(Global<u64> total, u64 found) {
  found = inclusive_sum(found);
  if (lane() == kLanes - 1 && found) atomicAdd(&total[0], found);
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

// Whole 32-wide pieces are read directly, with no search for the owner. Only the rest is combined.
struct PiecewiseScan {
  template <class Visit>
  __device__ void operator()(Global<const i32> ids, i64 start, u32 length, Visit visit) const {
    const u32 whole = length / kLanes * kLanes;
    for (u32 owners = __ballot_sync(kAllLanes, whole != 0); owners;) {
      const int owner = kLanes - 1 - __clz(owners);
      owners ^= 1u << owner;
      const i64 first = from_lane(start, owner) + lane();
      const u32 count = from_lane(whole, owner);
      for (u32 done = 0; done < count; done += kLanes) visit(ids, true, owner, first + done);
    }
    VirtualScan{}(ids, start + whole, length - whole, visit);
  }
};
