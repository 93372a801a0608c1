// A team is the threads that share one table: a warp, or a whole block.
#include "warp.cuh"

struct WarpTeam {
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
};

// Deals a range of walk entries to the team's warps, up to 32 at a time. Calls
// take(first entry, whether this lane has one) on whole warps.
template <class Team, class Take>
__device__ inline void deal_to_warps(Range entries, Take take) {
  const u32 warps = Team::size() / kLanes, count = u32(entries.end - entries.begin);
  const u32 group = smaller<u32>((count + warps - 1) / warps, kLanes);
  for (u32 first = Team::rank() / kLanes * group; first < count; first += warps * group)
    take(entries.begin + first, u32(lane()) < smaller(group, count - first));
}
