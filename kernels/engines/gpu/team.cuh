// A team is the threads that share one table: a warp, or a whole block.
#include "warp.cuh"

struct WarpTeam {
  static constexpr bool kIsWarp = true;
  __device__ static int size() { return kLanes; }
  __device__ static int rank() { return lane(); }
  __device__ static int in_block() { return threadIdx.x / kLanes; }
  __device__ static i64 in_grid() { return warp_in_grid(); }
  __device__ static void sync() { __syncwarp(); }

  // Dynamic assignment: takes the next `chunk` work items for the team.
  __device__ static i64 claim(Global<u64> cursor, i32 chunk) {
    u64 first = 0;
    if (rank() == 0) first = atomicAdd(&cursor[0], u64(chunk));
    return from_lane(first, 0);
  }
};

struct BlockTeam {
  static constexpr bool kIsWarp = false;
  __device__ static int size() { return blockDim.x; }
  __device__ static int rank() { return threadIdx.x; }
  __device__ static int in_block() { return 0; }
  __device__ static i64 in_grid() { return blockIdx.x; }
  __device__ static void sync() { __syncthreads(); }

  __device__ static i64 claim(Global<u64> cursor, i32 chunk) {
    __shared__ Shared<u64, 1> claimed;
    if (rank() == 0) claimed[0] = atomicAdd(&cursor[0], u64(chunk));
    sync();
    const u64 first = claimed[0];
    sync();
    return first;
  }

  // Gives each thread that `wants` one a place in one of several lists, and adds to their `sizes`. That
  // is one global atomic for each list, which also keeps a block's items together.
  template <int Lists>
  __device__ static i64 append(Global<u64> sizes, bool wants, int list) {
    __shared__ Shared<u32, Lists> added;
    __shared__ Shared<u64, Lists> starts;
    if (rank() < Lists) added[rank()] = 0;
    if (!__syncthreads_or(wants)) return 0;
    const u32 place = wants ? atomicAdd(&added[list], 1u) : 0;
    sync();  // every thread has its place
    if (rank() < Lists) starts[rank()] = atomicAdd(&sizes[rank()], u64(added[rank()]));
    sync();  // every list has its start
    return wants ? starts[list] + place : 0;
  }
};

// Hands out the numbers of work items. A warp's are small, so it claims several with one atomic.
template <class Team>
struct Claims {
  Global<u64> cursor;
  i64 item = -1;

  __device__ i64 next() {
    const i32 chunk = Team::size() == kLanes ? 4 : 1;
    return item = (item + 1) & (chunk - 1) ? item + 1 : Team::claim(cursor, chunk);
  }
};

// Deals a range of walk entries to the team's warps in turn, since the lists grow along a sorted row.
// Calls take(first entry, the step from lane to lane, whether this lane has one) on whole warps.
template <class Team, class Take>
__device__ inline void deal_to_warps(Range entries, Take take) {
  const u32 warps = Team::size() / kLanes, count = u32(entries.end - entries.begin);
  for (u32 first = Team::rank() / kLanes; first < count; first += Team::size())
    take(entries.begin + first, warps, first + lane() * warps < count);
}

// One of the equal parts of a warp, of 2^bits lanes each. All parts of the warp call the sums together.
struct LaneGroup {
  int bits;

  __device__ u32 size() const { return 1u << bits; }
  __device__ u32 rank() const { return lane() & (size() - 1); }
  __device__ u32 index() const { return lane() >> bits; }

  // Over the lanes of the same rank in all groups.
  __device__ u32 sum_across(u32 value) const {
    for (int distance = size(); distance < kLanes; distance *= 2) value += __shfl_xor_sync(kAllLanes, value, distance);
    return value;
  }

  template <class T>
  __device__ T sum(T value) const {
    for (int distance = 1; distance < size(); distance *= 2) value += __shfl_xor_sync(kAllLanes, value, distance);
    return value;
  }

  __device__ u32 inclusive_sum(u32 value) const {
    for (int distance = 1; distance < size(); distance *= 2) {
      const u32 before = __shfl_up_sync(kAllLanes, value, distance);
      if (rank() >= distance) value += before;
    }
    return value;
  }
};
