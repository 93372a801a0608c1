// Features of each event's past. events/past.py defines them.
#include "timed_triangles.hpp"

namespace trustkit::in_time {
namespace {

#define __device__
#include "past_terms.cuh"
#undef __device__

constexpr i64 kEventsPerTurn = 1024;

// One sweep lets events into the past and another lets them out, and each vertex and each pair keeps count. The rows of
// `counts` are those of COUNTED, in events/past.py.
void count_past(PyTimeline any_timeline, Array<const i32> any_list_of, i64 lists, i32 first, Array<i32> counts) {
  struct Recent {
    i32 fan_in, fan_out, events_in, events_out;
  };
  const Timeline timeline = timeline_of(any_timeline);
  const i64 vertices = vertices_of(any_timeline), owned = counts.shape(1);
  const nb::gil_scoped_release release;
  const i32* list_of = any_list_of.data();
  const Buffer<Recent> of_vertices(vertices);
  const Buffer<i32> of_lists(lists);
  const auto change = [&](i32 event, i32 step) {
    Recent &source = of_vertices[timeline.sources[event]], &target = of_vertices[timeline.targets[event]];
    i32& repeats = of_lists[list_of[event]];
    const i32 partners = (repeats + step > 0) - (repeats > 0);
    repeats += step, source.events_out += step, target.events_in += step;
    source.fan_out += partners, target.fan_in += partners;
  };
  for (i32 event = first, entered = 0, left = 0; event < first + owned; ++event) {
    while (entered < timeline.moment_start[event]) change(entered++, 1);
    while (left < timeline.window_start[event]) change(left++, -1);
    const Recent source = of_vertices[timeline.sources[event]], target = of_vertices[timeline.targets[event]];
    const i32 found[] = {
        source.fan_in,     source.fan_out,   target.fan_in,     target.fan_out,           source.events_in,
        source.events_out, target.events_in, target.events_out, of_lists[list_of[event]], of_lists[list_of[event] ^ 1]};
    for (i64 row = 0; row < 10; ++row) counts.data()[row * owned + event - first] = found[row];
  }
}

// Fills two rows: the sums over the source's list, and over the target's.
void sum_past(PyThreads threads, PyTimeline any_timeline, PyBlock any_lists, Array<const double> values, i32 first,
              Array<double> sums) {
  const Timeline timeline = timeline_of(any_timeline);
  const Lists lists = lists_of(any_lists);
  const i64 owned = sums.shape(1);
  with_pool(threads, [&](ThreadPool& pool) {
    const Recycled<double> nodes(2 * i64(timeline.events));
    const SumTree tree{nodes.data(), lists.items, values.data(), timeline.events};
    for (i64 node = timeline.events - 1; node > 0; --node) tree.fill(node);
    pool.for_ranges(owned, kEventsPerTurn, [&](i64 begin, i64 end, int) {
      for (i32 event = first + begin; event < first + end; ++event) {
        sums.data()[event - first] = tree.sum(past_of(lists[timeline.sources[event]], timeline, event));
        sums.data()[owned + event - first] = tree.sum(past_of(lists[timeline.targets[event]], timeline, event));
      }
    });
  });
}

void count_common(PyThreads threads, PyTimeline any_timeline, Array<i32> common) {
  const Timeline timeline = timeline_of(any_timeline);
  const PairLists pairs = pairs_of(any_timeline);
  const i64 vertices = vertices_of(any_timeline);
  with_pool(threads, [&](ThreadPool& pool) {
    const bool is_shared = pool.threads() > 1;
    const auto credit = [&](i32 event) { is_shared ? atomic_add(common.data()[event], 1) : common.data()[event]++; };
    each_active_triangle(
        pool, timeline, pairs, vertices, [](int) {},
        [&](const Triangle& triangle, int) { credit_common(timeline, pairs, triangle, {0, 1}, credit); });
  });
}

void find_gatherings(PyThreads threads, PyTimeline any_timeline, Array<const i32> previous, i32 first,
                     Array<i32> widths) {
  const Gathering any{timeline_of(any_timeline),
                      lists_of(any_timeline.attr("leaving")),
                      lists_of(any_timeline.attr("arriving")),
                      pairs_of(any_timeline),
                      previous.data(),
                      0};
  with_pool(threads, [&](ThreadPool& pool) {
    pool.for_ranges(widths.size(), kEventsPerTurn, [&](i64 begin, i64 end, int) {
      Gathering gathering = any;
      for (i64 at = begin; at < end && !pool.stopping(); ++at)
        gathering.event = first + at, widths.data()[at] = gathering.widest({0, 1});
    });
  });
}

const Bindings bindings("event_past", [](nb::module_& m) {
  m.def("count_past", count_past, "timeline"_a, "list_of"_a, "lists"_a, "first"_a, exact("counts"));
  m.def("sum_past", sum_past, "threads"_a, "timeline"_a, "lists"_a, "values"_a, "first"_a, exact("sums"));
  m.def("count_common", count_common, "threads"_a, "timeline"_a, exact("common"));
  m.def("find_gatherings", find_gatherings, "threads"_a, "timeline"_a, "previous"_a, "first"_a, exact("widths"));
});

}  // namespace
}  // namespace trustkit::in_time
