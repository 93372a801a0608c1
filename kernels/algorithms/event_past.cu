// Features of each event's past. events/past.py defines them. Each kernel but one has a thread for each event.
#include "timed_triangles.cuh"
// This must come second, since it builds on the triangles' types.
#include "past_terms.cuh"

// An event with more pairs of events before its two ends is shared by a warp.
constexpr int kMostWorkForOneLane = 256;

// An event adds a partner to the fans of a range of later events: from when it enters their past, or when the one
// before it with the same ends has left, until it leaves. This marks where that range starts and ends in each of four
// lists. There is a run of `events` marks for each column of fans, and their running sums are the fans.
__global__ void mark_fans(TIMELINE_PARAMETERS, LISTS_PARAMETERS(leaving), LISTS_PARAMETERS(arriving),
                          Global<const i32> previous, Global<i32> marks) {
  const i64 event = thread_in_grid();
  if (event >= events) return;
  const i32 before = previous[event], end = window_end[event];
  const i32 start = larger<i32>(moment_end[event], before < 0 ? 0 : i32(window_end[before]));
  for (int column = 0; column < 4 && start < end; ++column) {
    const Lists lists = column < 2 ? Lists LISTS_ARGUMENTS(leaving) : Lists LISTS_ARGUMENTS(arriving);
    const List range = lists[(column % 2 ? sources : targets)[event]].within(start, end);
    if (!range.size()) continue;
    atomicAdd(&marks[column * i64(events) + range.begin], 1), atomicAdd(&marks[column * i64(events) + range.end], -1);
  }
}

// The rows of `counts` are those of COUNTED, in events/past.py.
__global__ void count_past(TIMELINE_PARAMETERS, PAIRS_PARAMETERS, LISTS_PARAMETERS(leaving), LISTS_PARAMETERS(arriving),
                           Global<const i32> fans, i32 first, i64 owned, Global<i32> counts) {
  const i64 at = thread_in_grid();
  if (at >= owned) return;
  const Timeline timeline{TIMELINE_ARGUMENTS};
  const Lists of_pairs LISTS_ARGUMENTS(pair), leaving LISTS_ARGUMENTS(leaving), arriving LISTS_ARGUMENTS(arriving);
  const i32 event = first + at, source = sources[event], target = targets[event];
  const i64 places[] = {leaving[source].find(event), arriving[target].find(event)};
#pragma unroll
  for (int column = 0; column < 4; ++column) {
    const List list = (column % 2 ? leaving : arriving)[column < 2 ? source : target];
    counts[column * owned + at] = fans[column * i64(events) + places[column / 2]];
    counts[(4 + column) * owned + at] = past_of(list, timeline, event).size();
  }
  for (int back = 0; back < 2; ++back)
    counts[(8 + back) * owned + at] = past_of(of_pairs[list_of[event] ^ back], timeline, event).size();
}

// The nodes from `first` up to `end` have children that are leaves, or that an earlier launch has filled.
__global__ void fill_tree(Global<double> nodes, Global<const i32> items, Global<const double> values, i64 leaves,
                          i64 first, i64 end) {
  if (const i64 node = first + thread_in_grid(); node < end) SumTree{nodes, items, values, leaves}.fill(node);
}

__global__ void sum_past(TIMELINE_PARAMETERS, LISTS_PARAMETERS(own), Global<double> nodes, Global<const double> values,
                         i32 first, i64 owned, Global<double> sums) {
  const i64 at = thread_in_grid();
  if (at >= 2 * owned) return;
  const i32 event = first + at % owned;
  const List list = Lists LISTS_ARGUMENTS(own)[(at < owned ? sources : targets)[event]];
  sums[at] = SumTree{nodes, own_items, values, events}.sum(past_of(list, {TIMELINE_ARGUMENTS}, event));
}

__global__ void __launch_bounds__(kPassThreads, resident_blocks(kPassThreads, false))
    count_common(TIMELINE_PARAMETERS, PAIRS_PARAMETERS, Global<const u64> active, i32 vertices, Global<i32> common) {
  const PairLists pairs{PAIRS_ARGUMENTS};
  each_active_triangle(pairs, active, vertices, [&](const Triangle& triangle, Share share) {
    credit_common({TIMELINE_ARGUMENTS}, pairs, triangle, share, [&](i32 event) { atomicAdd(&common[event], 1); });
  });
}

__global__ void __launch_bounds__(kPassThreads, resident_blocks(kPassThreads))
    find_gatherings(TIMELINE_PARAMETERS, PAIRS_PARAMETERS, LISTS_PARAMETERS(leaving), LISTS_PARAMETERS(arriving),
                    Global<const i32> previous, i32 first, i64 owned, Global<i32> widths) {
  const i64 at = thread_in_grid();
  const i32 own = first + smaller(at, owned - 1);
  Gathering gathering{
      {TIMELINE_ARGUMENTS}, LISTS_ARGUMENTS(leaving), LISTS_ARGUMENTS(arriving), {PAIRS_ARGUMENTS}, previous, own};
  const bool is_heavy = at < owned && gathering.work() > kMostWorkForOneLane;
  if (at < owned && !is_heavy) widths[at] = gathering.widest({0, 1});
  for (u32 waiting = __ballot_sync(kAllLanes, is_heavy); waiting; waiting &= waiting - 1) {
    gathering.event = from_lane(own, __ffs(waiting) - 1);
    const i32 widest = -warp_minimum(-gathering.widest({lane(), kLanes}));
    if (!lane()) widths[gathering.event - first] = widest;
  }
}
