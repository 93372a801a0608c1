// Runs a series of steps in one launch. Each step sees all that the earlier ones wrote, as if it were a launch of its
// own. A kernel must therefore not mark what its steps change as __restrict__, or read that through __ldg.
//
// A step has as many parts as the grid has blocks, and blocks take the parts of all steps in order, by tickets. A block
// thus waits only for parts that running blocks have taken. So unlike a barrier over the grid, this cannot hang when
// some blocks are not resident, as on a card that another program shares.
#include "warp.cuh"

// One block's share of a step.
struct Part {
  u32 step, block;

  __device__ i64 thread() const { return i64(block) * blockDim.x + threadIdx.x; }
};

// Calls run(part) on whole blocks. If that returns false, it must do so for all later parts, and the launch ends early.
// `counters` comes from Device.step_counters.
template <class Run>
__device__ inline void run_steps(Global<u32> counters, u32 steps, Run run) {
  __shared__ Shared<u32, 2> taken;
  const Global<u32> tickets = counters, finished = counters + kLanes;  // Each has its own cache line.
  for (bool goes_on = true; goes_on;) {
    if (threadIdx.x < kLanes) {
      const u32 ticket = from_lane(lane() ? 0 : atomicAdd(&tickets[0], 1u), 0), step = ticket / gridDim.x;
      if (!lane()) taken[0] = step, taken[1] = ticket - step * gridDim.x;
      while (step < steps && any_lane(load_latest(finished) < step * gridDim.x)) continue;
      __threadfence();
    }
    __syncthreads();
    const Part part{taken[0], taken[1]};
    if (part.step >= steps) return;
    goes_on = run(part);
    __syncthreads();
    if (!threadIdx.x) __threadfence(), atomicAdd(&finished[0], 1u);
  }
}
