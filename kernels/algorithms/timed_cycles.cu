// Cycles in order of time. cycles/timed.py explains the method.
//
// Most events close nothing, or very little, and one thread settles each. The others become tasks, which are split
// until they are small.
#include "engines/gpu/warp.cuh"
// The CPU shares this one, so it takes its types from whoever includes it.
#include "cycle_events.cuh"

#define SPACE_PARAMETERS                                                                                          \
  Global<const i32> sources, Global<const i32> targets, Global<const i32> window_start, Global<const i32> before, \
      Global<const i32> after, Global<const i32> links, i32 events, Global<const i32> keys,                       \
      Global<const unsigned char> marks, i32 has_marks, Global<u64> closed, Global<u64> through,                  \
      Global<u64> overflows, i32 slots, i32 credits_legs, i32 counts_routes, i32 first_length
#define SPACE_ARGUMENTS                                                                          \
  {                                                                                              \
    sources, targets, window_start, before, after, links, events, keys, marks, has_marks != 0, { \
      closed, through, overflows, slots, credits_legs, counts_routes, first_length               \
    }                                                                                            \
  }

// The goal's own partners, hashed into one word. It spares a walk most of its last lists, which are most of its steps.
struct Partners {
  u64 bits = ~u64(0);

  __device__ static u64 bit_of(i32 v) { return u64(1) << (u32(v) * 0x9e3779b1u >> 26); }

  __device__ void aim(const EventSpace& walked, int) {
    constexpr int kMostEvents = 96;
    const EventSpace space = walked.mirrored();
    u64 seen = 0;
    i32 leg = space.first(space.root, 0, false);
    for (int taken = 0; leg != kNoLeg && taken < kMostEvents; ++taken, leg = space.next(leg, 0, false))
      seen |= bit_of(space.end_of(leg));
    if (leg == kNoLeg) bits = seen;
  }

  __device__ void grow(int) {}
  __device__ bool allows(i32 v, i64, int left) const { return left > 1 || bits & bit_of(v); }
};

// With kTallies, it adds up the cycles of a short walk at once, and then leaves that root no side.
template <bool kTallies>
__global__ void __launch_bounds__(kWalkThreads, resident_blocks(kWalkThreads))
    choose_sides(SPACE_PARAMETERS, i32 shortest, i32 longest, Global<const i64> roots, i64 count,
                 Global<unsigned char> sides) {
  if (thread_in_grid() >= count) return;
  const EventSpace space SPACE_ARGUMENTS;
  const i32 root = i32(roots[thread_in_grid()]);
  const Choice choice = choose_side(space, root, shortest, longest);
  const bool settles = kTallies && choice.side && choice.is_short;
  sides[thread_in_grid()] = settles ? kNoSide : choice.side;
  if (!settles) return;
  Path<i32> path;
  Walk<EventSpace> walk{space, path, shortest, longest};
  Unguided guide;
  walk.start(choice.side, root);
  walk_with(walk, guide, [&](int length) { walk.space.tally(path, length); }, [](i64) { return false; });
}

template <int kStep>
__global__ void __launch_bounds__(kWalkThreads, resident_blocks(kWalkThreads))
    walk_events(SPACE_PARAMETERS, TASK_PARAMETERS) {
  Partners guide;
  if (thread_in_grid() < count) take_task<kStep>(EventSpace SPACE_ARGUMENTS, guide, TASK_ARGUMENTS, thread_in_grid());
}
