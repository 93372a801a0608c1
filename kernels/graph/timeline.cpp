// The steps that make a timeline. trustkit/engines/timeline.py explains it.
#include <numeric>

#include "engines/cpu/bindings.hpp"

namespace trustkit {
namespace {

#define __device__
#include "exact_times.cuh"
#undef __device__

// Merges the events with themselves a window later. Each step moves one of the two cursors, and has no branch.
template <bool kHasFractions>
void find_windows(const i64* wholes, const i64* fractions, i32 events, Window window, i32* starts, i32* ends) {
  i32 first = 0;
  for (i32 last = 0; last < events;) {
    const bool is_within = window.spans(wholes[first], kHasFractions ? fractions[first] : 0, wholes[last],
                                        kHasFractions ? fractions[last] : 0);
    starts[last] = first, ends[first] = last;
    last += is_within, first += !is_within;
  }
  std::fill(ends + first, ends + events, events);
}

// Returns four arrays in one: where each event's window starts, where its moment starts, and where those two end.
auto event_bounds(Array<const i64> wholes, Array<const i64> fractions, Array<const u8> any_starts, u64 whole,
                  i64 fraction) {
  const i64 events = wholes.size();
  Recycled<i32> bounds(4 * events);
  without_gil([&] {
    const u8* starts = any_starts.data();
    i32 *moment_starts = &bounds[events], *moment_ends = &bounds[2 * events];
    for (i32 event = 0, start = 0; event < events; ++event)
      moment_starts[event] = start = starts[event] ? event : start;
    for (i32 event = events, end = events; event--; end = starts[event] ? event : end) moment_ends[event] = end;
    (fractions.size() ? find_windows<true> : find_windows<false>)(wholes.data(), fractions.data(), events,
                                                                  {whole, fraction}, &bounds[0], &bounds[3 * events]);
  });
  return to_numpy(std::move(bounds));
}

auto group_by_key(Array<const i32> any_keys, i64 lists) {
  const i32 *keys = any_keys.data(), count = any_keys.size();
  Recycled<i64> offsets(lists + 1);
  Recycled<i32> places(count);
  without_gil([&] {
    std::fill_n(offsets.data(), lists + 1, 0);
    for (i32 at = 0; at < count; ++at) ++offsets[keys[at]];
    std::partial_sum(offsets.data(), offsets.data() + lists + 1, offsets.data());
    for (i32 at = count; at--;) places[--offsets[keys[at]]] = at;
  });
  return std::tuple(to_numpy(std::move(offsets)), to_numpy(std::move(places)));
}

// Each vertex remembers its latest event, which ties with a new one if it is of the same moment.
i64 count_tied(Array<const i32> sources, Array<const i32> targets, Array<const u8> starts, i64 vertices) {
  return without_gil([&] {
    const i32 events = starts.size();
    const Buffer<i32> latest(vertices);  // Events are counted from 1 here, so that 0 is none.
    const Buffer<u8> is_tied(events + 1);
    for (i32 event = 1, start = 1; event <= events; ++event) {
      start = starts.data()[event - 1] ? event : start;
      for (const i32 end : {sources.data()[event - 1], targets.data()[event - 1]})
        if (const i32 other = std::exchange(latest[end], event); other >= start) is_tied[other] = is_tied[event] = 1;
    }
    return std::accumulate(is_tied.data(), is_tied.data() + events + 1, i64{0});
  });
}

const Bindings bindings("timeline", [](nb::module_& m) {
  m.def("event_bounds", event_bounds, "wholes"_a, "fractions"_a, "starts"_a, "whole"_a, "fraction"_a);
  m.def("group_by_key", group_by_key, "keys"_a, "lists"_a);
  m.def("count_tied", count_tied, "sources"_a, "targets"_a, "starts"_a, "vertices"_a);
});

}  // namespace
}  // namespace trustkit
