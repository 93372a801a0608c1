// Finds the triangles of a timeline whose three pairs could have events within one window, on a GPU.
#include "engines/gpu/entries.cuh"
#include "engines/gpu/timeline.cuh"
#include "timed_triangle.cuh"

// A triangle with more events to walk is shared by a warp.
constexpr int kMostEventsForOneLane = 24;

__global__ void mark_active(TIMELINE_PARAMETERS, Global<const i32> list_of, Global<u64> active) {
  const i64 event = thread_in_grid();
  if (event < events) atomicOr(&active[list_of[event] / 2], stretches_after({TIMELINE_ARGUMENTS}, event));
}

// Calls visit(triangle, share) for each share of each triangle, whose longest side is its last. A warp takes 32 pairs,
// and walks their lower ends' lists as if they were one. Its pairs lie far apart, since those among hubs come first,
// and have most of the heavy triangles.
template <class Visit>
__device__ inline void each_active_triangle(const PairLists& pairs, Global<const u64> active, i32 vertices,
                                            Visit visit) {
  const Lists& block = pairs.block;
  const i64 entries = block.offsets[vertices], turns = (entries + kLanes - 1) / kLanes;
  for (i64 turn = warp_in_grid(); turn < turns; turn += threads_in_grid() / kLanes) {
    const i64 own = smaller(turn + lane() * turns, entries - 1);
    const i32 own_u = owner_of(block.offsets, 0, vertices - 1, own), own_v = block.items[own];
    const List lower = block[own_v];
    const u32 length = turn + lane() * turns < entries ? lower.size() : 0;
    VirtualScan()(block.items, lower.begin, length, [&](Global<const i32>, bool has_entry, int owner, i64 vw) {
      const i64 uv = turn + owner * turns;
      Triangle found{from_lane(own_u, owner), from_lane(own_v, owner), 0, vw, 0, uv};
      const u64 shared = has_entry ? active[vw] & active[uv] : 0;
      bool is_found = false;
      if (shared) {
        const List before_v{block.items, block.offsets[found.a], uv};
        found.c = block.items[vw], found.opposite_b = before_v.find(found.c);
        is_found = block.items[found.opposite_b] == found.c && (active[found.opposite_b] & shared);
      }
      if (is_found) found = found.with_longest_last(pairs);
      const bool is_heavy = is_found && found.ab(pairs).size() + found.ac(pairs).size() > kMostEventsForOneLane;
      // Each lane first does its own light triangle, and then all do the heavy ones. That needs only one call.
      u32 waiting = __ballot_sync(kAllLanes, is_heavy);
      for (int holder = -1;; holder = __ffs(waiting) - 1, waiting &= waiting - 1) {
        const int from = holder < 0 ? lane() : holder;
        const Triangle taken{from_lane(found.a, from),          from_lane(found.b, from),
                             from_lane(found.c, from),          from_lane(found.opposite_a, from),
                             from_lane(found.opposite_b, from), from_lane(found.opposite_c, from)};
        if (holder >= 0 || (is_found && !is_heavy)) visit(taken, holder < 0 ? Share{0, 1} : Share{lane(), kLanes});
        if (!waiting) break;
      }
    });
  }
}
