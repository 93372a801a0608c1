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

// Turns counts into where each list ends.
void to_ends(const Recycled<i32>& counts) { std::partial_sum(&counts[0], &counts[0] + counts.size(), &counts[0]); }

// Returns the arrays of Pairs. Two counting sorts put the events in order of their higher end, and within that of their
// lower end and their direction.
auto list_pairs(Array<const i32> any_sources, Array<const i32> any_targets, i64 vertices) {
  const i32 *sources = any_sources.data(), *targets = any_targets.data(), events = any_sources.size();
  std::vector<i64> offsets, list_offsets;
  std::vector<i32> ids;
  Recycled<i32> in_lists(events), list_of(events);
  without_gil([&] {
    const auto higher = [&](i32 event) { return std::max(sources[event], targets[event]); };
    const auto key = [&](i32 event) {
      return 2u * std::min(sources[event], targets[event]) + (sources[event] < targets[event]);
    };
    const Recycled<i32> by_key(2 * vertices), by_higher(vertices);
    std::fill_n(by_key.data(), by_key.size(), 0), std::fill_n(by_higher.data(), by_higher.size(), 0);
    for (i32 event = 0; event < events; ++event) ++by_key[key(event)], ++by_higher[higher(event)];
    to_ends(by_key), to_ends(by_higher);
    for (i32 event = events; event--;) list_of[--by_key[key(event)]] = event;
    for (i32 at = events; at--;) in_lists[--by_higher[higher(list_of[at])]] = list_of[at];

    offsets.assign(vertices + 1, 0), list_offsets.assign(2 * i64{events} + 1, 0), ids.resize(events);
    i64 entry = -1, last_pair = -1;
    for (i32 at = 0; at < events; ++at) {
      const i32 event = in_lists[at];
      const i64 pair = i64{higher(event)} << 32 | key(event) / 2, is_new = pair != std::exchange(last_pair, pair);
      entry += is_new, ids[entry] = i32(pair), offsets[(pair >> 32) + 1] += is_new;
      ++list_offsets[(list_of[event] = 2 * entry + key(event) % 2) + 1];
    }
    ids.resize(entry + 1), list_offsets.resize(2 * ids.size() + 1);
    for (auto* counts : {&offsets, &list_offsets}) std::partial_sum(counts->begin(), counts->end(), counts->begin());
  });
  return std::tuple(to_numpy(std::move(offsets)), to_numpy(std::move(ids)), to_numpy(std::move(list_offsets)),
                    to_numpy(std::move(in_lists)), to_numpy(std::move(list_of)));
}

// Each vertex remembers its latest event, which ties with a new one if it is of the same moment.
i64 count_tied(Array<const i32> sources, Array<const i32> targets, Array<const u8> starts, i64 vertices) {
  return without_gil([&] {
    const i32 events = starts.size();
    const Buffer<i32> latest(vertices);  // Events are counted from 1 here, so that 0 is none.
    const Buffer<u8> is_tied(events + 1);
    for (i32 event = 1, start = 1; event <= events; ++event) {
      start = starts.data()[event - 1] ? event : start;
      if (start == event && (event == events || starts.data()[event])) continue;  // It is alone in its moment.
      for (const i32 end : {sources.data()[event - 1], targets.data()[event - 1]})
        if (const i32 other = std::exchange(latest[end], event); other >= start) is_tied[other] = is_tied[event] = 1;
    }
    return std::accumulate(is_tied.data(), is_tied.data() + events + 1, i64{0});
  });
}

const Bindings bindings("timeline", [](nb::module_& m) {
  m.def("event_bounds", event_bounds, "wholes"_a, "fractions"_a, "starts"_a, "whole"_a, "fraction"_a);
  m.def("group_by_key", group_by_key, "keys"_a, "lists"_a);
  m.def("list_pairs", list_pairs, "sources"_a, "targets"_a, "vertices"_a);
  m.def("count_tied", count_tied, "sources"_a, "targets"_a, "starts"_a, "vertices"_a);
});

}  // namespace
}  // namespace trustkit
