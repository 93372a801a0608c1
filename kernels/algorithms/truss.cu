// Truss peeling. Rows must be sorted.
#include "engines/gpu/warp.cuh"

// Edges leave in the order of a queue, and `places` has each one's place in it. Every launch is a step, which
// works out what to do from the record of the step before, so the host need not wait between them.
// The records are a ring of three, in the order of Step in trustkit/algorithms/truss.py.
enum StepField { kBegin, kEnd, kLevel, kAdded, kLowest, kStepFields };

struct Step {
  Global<i32> record, queue, places;
  i32 begin, end, level;  // the edges at places begin to end - 1 leave in this step

  __device__ void enqueue(i32 edge) const {
    const i32 place = end + atomicAdd(&record[kAdded], 1);
    queue[place] = edge, places[edge] = place;
  }
};

// With nothing in the queue: finds the edges of this level, and the lowest level in case there are none.
__device__ inline void start_level(const Step& step, Global<const i32> alive, i64 count, Global<i32> support) {
  i32 lowest = kUnqueued;
  for (i64 k = thread_in_grid(); k < count; k += threads_in_grid()) {
    const i32 edge = alive[k];
    if (step.places[edge] != kUnqueued) continue;
    const i32 own = support[edge];
    if (own == step.level) step.enqueue(edge);
    lowest = smaller(lowest, own);
  }
  for (int distance = 1; distance < kLanes; distance *= 2)
    lowest = smaller(lowest, from_lane(lowest, lane() ^ distance));
  if (lane() == 0 && lowest != kUnqueued) atomicMin(&step.record[kLowest], lowest);
}

// A warp for each leaving edge. Every triangle that the step breaks lowers the support of its surviving edges
// once: of two leaving edges, the lower-numbered one does it. No support ends below the level.
__device__ inline void remove_edges(const Step& step, const Rows& links, Global<const i32> link_edges,
                                    Global<const i32> sources, Global<const i32> targets, Global<i32> support) {
  const auto weaken = [&](i32 edge) {
    const i32 before = atomicAdd(&support[edge], -1);
    if (before == step.level + 1) step.enqueue(edge);
    if (before <= step.level) atomicAdd(&support[edge], 1);
  };
  for (i64 item = step.begin + warp_in_grid(); item < step.end; item += warps_in_grid()) {
    const i32 edge = step.queue[item];
    const Range a = row_range(links, sources[edge]), b = row_range(links, targets[edge]);
    const bool a_is_shorter = a.end - a.begin < b.end - b.begin;
    const Range shorter = a_is_shorter ? a : b, longer = a_is_shorter ? b : a;
    for (i64 link = shorter.begin + lane(); link < shorter.end; link += kLanes) {
      const i32 second = link_edges[link], second_place = step.places[second];
      const i64 match = second_place < step.begin ? -1 : find_sorted(links.ids, longer, links.ids[link]);
      if (match < 0) continue;
      const i32 third = link_edges[match], third_place = step.places[third];
      if (third_place < step.begin) continue;
      // An edge that is queued during this step survives it, whichever of its two places is read.
      const bool second_stays = second_place >= step.end, third_stays = third_place >= step.end;
      if (second_stays && (third_stays || edge < third)) weaken(second);
      if (third_stays && (second_stays || edge < second)) weaken(third);
    }
  }
}

__global__ void peel_step(Global<const i64> offsets, Global<const i32> neighbours, Global<const i32> link_edges,
                          Global<const i32> sources, Global<const i32> targets, Global<const i32> alive,
                          i64 alive_count, Global<i32> support, Global<i32> queue, Global<i32> places, i32 total,
                          Global<i32> records, i32 turn) {
  const Global<i32> last = records + (turn + 2) % 3 * kStepFields, next = records + (turn + 1) % 3 * kStepFields;
  const i32 last_begin = last[kBegin], begin = last[kEnd], added = last[kAdded], last_level = last[kLevel],
            lowest = last[kLowest];
  const i32 level = added || begin == total ? last_level : last_begin == begin ? lowest : last_level + 1;
  const Step step{records + turn * kStepFields, queue, places, begin, begin + added, level};
  if (thread_in_grid() == 0) {
    step.record[kBegin] = begin, step.record[kEnd] = step.end, step.record[kLevel] = level;
    next[kAdded] = 0, next[kLowest] = kUnqueued;
  }
  if (added) {
    remove_edges(step, {offsets, neighbours}, link_edges, sources, targets, support);
  } else if (begin < total) {
    start_level(step, alive, alive_count, support);
  }
}
