// Cycles in order of time. trustkit/algorithms/cycles/timed.py explains the method.
#include "cycle_walk.hpp"

namespace trustkit::cycles {
namespace {

constexpr i64 kTurnsOfEvents = 1024, kMostEventsATurn = 2048;

// Searches from the goal towards a walk, by hops, and keeps each vertex's best time for each number of hops. It grows
// while the walk goes on, and each level that it finishes lets the walk turn back one leg sooner.
class BestTimes {
 public:
  explicit BestTimes(i64 vertices) : vertices_(vertices) {}

  void aim(const EventSpace& walked, int longest) {
    walked_ = &walked;
    if (walked.root == root_ && walked.is_forward == is_forward_) return;
    root_ = walked.root, is_forward_ = walked.is_forward;
    is_begun_ = false, known_hops_ = 0, most_hops_ = longest - 2;
  }

  bool allows(i32 v, i64 leg, int left) const {
    if (left > known_hops_) return true;
    for (i32 at = newest_[v]; at; at = labels_[at].older)
      if (labels_[at].hops <= left)
        return is_forward_ ? leg < space_.before[labels_[at].leg] : leg >= space_.after[labels_[at].leg];
    return false;
  }

  void grow(int steps) {
    if (!is_begun_) begin();
    for (; steps && known_hops_ < most_hops_; --steps) {
      if (next_ == kNoLeg) {
        turn_to_next_label();
        continue;
      }
      const i32 leg = std::exchange(next_, space_.next(next_, 0, false)), v = space_.end_of(leg);
      if (v == space_.goal || v == labels_[0].vertex) continue;
      const i32 hops = labels_[current_].hops + 1, older = newest_[v];
      if (older && (is_forward_ ? leg <= labels_[older].leg : leg >= labels_[older].leg)) continue;
      if (older && labels_[older].hops == hops) labels_[older].leg = leg;
      else newest_[v] = i32(labels_.size()), labels_.push_back({v, leg, hops, older});
    }
  }

 private:
  struct Label {
    i32 vertex, leg, hops, older;  // The vertex's older label has fewer hops, and a worse time.
  };

  void begin() {
    newest_.at_least(vertices_);
    for (const Label& label : labels_) newest_[label.vertex] = 0;
    space_ = walked_->mirrored(), is_begun_ = true;
    labels_.assign(1, {space_.end_of(root_), root_, 0, 0});
    current_ = 0, next_ = space_.first(root_, 0, false);
  }

  void turn_to_next_label() {
    if (++current_ == labels_.size()) known_hops_ = kLongestCycle;
    else known_hops_ = labels_[current_].hops, next_ = space_.first(labels_[current_].leg, 0, false);
  }

  i64 vertices_;
  const EventSpace* walked_ = nullptr;
  EventSpace space_{};
  i32 root_ = -1, next_ = kNoLeg;
  bool is_forward_ = false, is_begun_ = false;
  int known_hops_ = 0, most_hops_ = 0;
  std::size_t current_ = 0;
  std::vector<Label> labels_;
  Buffer<i32> newest_;
};

EventSpace space_of(nb::handle space) {
  const auto column = [&](const char* name) { return data_of<const i32>(space, name); };
  const auto size = [&](const char* name) { return i32(nb::len(nb::handle(space.attr(name)))); };
  const nb::object sums = space.attr("sums");
  const auto number = [&](const char* name) { return nb::cast<i32>(sums.attr(name)); };
  const auto flag = [&](const char* name) { return nb::cast<bool>(sums.attr(name)); };
  return {column("sources"),
          column("targets"),
          column("window_start"),
          column("before"),
          column("after"),
          column("links"),
          size("sources"),
          column("keys"),
          data_of<const u8>(space, "marks"),
          size("marks") > 0,
          {data_of<u64>(sums, "closed"), data_of<u64>(sums, "through"), data_of<u64>(sums, "overflows"),
           number("slots"), flag("credits_legs"), flag("counts_routes"), number("shortest")}};
}

// Gives each event the latest earlier one of its own pair in its window. A chain of one hash runs back through the
// events themselves, so the table need only hold a window, and stays in the cache.
void link_twins(const EventSpace& space, i32* earlier, i32* later) {
  i32 widest = 1;
  for (i32 x = 0; x < space.events; ++x) widest = std::max(widest, x - space.window_start[x]);
  const int bits = bit_width(widest) + 2;
  std::vector<i32> heads(std::size_t(1) << bits, kNoEarlier);
  const Recycled<i32> chain(space.events);
  for (i32 x = 0; x < space.events; ++x) {
    const i32 source = space.sources[x], target = space.targets[x], floor = space.window_start[x];
    i32 y = chain[x] = std::exchange(heads[mix_bits(u64(source) << 32 | target) >> (64 - bits)], x);
    while (y >= floor && (space.sources[y] != source || space.targets[y] != target)) y = chain[y];
    earlier[x] = y >= floor ? y : kNoEarlier, later[x] = kNoLater;
    if (y >= floor) later[y] = x;
  }
}

// A walk that has seen an event has no use for the twins that come next in its list.
i32 past_twins(i32 event, i32 next, const i32* ends, const i32* links) {
  return next != kNoEarlier && next != kNoLater && ends[next] == ends[event] ? links[next] : next;
}

// The bounds only rise from event to event, so each kind of link is one sweep with a cell for each vertex.
void link_events(nb::object given, Array<i32> out) {
  const EventSpace space = space_of(given);
  const i64 vertices = in_time::vertices_of(given);
  const auto links = [&, first = out.data()](Link kind) { return first + i64(kind) * space.events; };
  without_gil([&] {
    std::vector<i32> nearest(vertices, kNoEarlier);
    i32 *const last_arrival = links(kLastArrival), *const arrival_before = links(kArrivalBefore);
    for (i32 x = 0, y = 0; x <= space.events; ++x) {
      for (const i32 end = x < space.events ? space.before[x] : x; y < end; ++y)
        arrival_before[y] = past_twins(y, std::exchange(nearest[space.targets[y]], y), space.sources, arrival_before);
      if (x < space.events) last_arrival[x] = nearest[space.sources[x]];
    }
    i32* const departure_after = links(kDepartureAfter);
    for (const auto& [from, found] :
         {std::pair(space.after, links(kFirstDeparture)), {space.window_start, links(kOpening)}}) {
      std::fill(nearest.begin(), nearest.end(), kNoLater);
      for (i32 x = space.events - 1, y = x; x >= 0; --x) {
        for (; y >= from[x]; --y)
          departure_after[y] =
              past_twins(y, std::exchange(nearest[space.sources[y]], y), space.targets, departure_after);
        found[x] = nearest[space.targets[x]];
      }
    }
    link_twins(space, links(kEarlierTwin), links(kLaterTwin));
    i32 *const places = links(kPlace), *const at_places = links(kAtPlace), place = 0;
    for (i32 x = 0; x < space.events; ++x)
      if (space.link(kEarlierTwin, x) == kNoEarlier)
        for (i32 y = x; y != kNoLater; y = space.link(kLaterTwin, y)) places[y] = place, at_places[place++] = y;
  });
}

i64 grain_for(i64 events) { return std::clamp<i64>(events / kTurnsOfEvents, 1, kMostEventsATurn); }

void choose_sides(PyThreads threads, nb::object given, int shortest, int longest, Array<const i64> roots,
                  Array<u8> sides) {
  const EventSpace space = space_of(given);
  with_pool(threads, [&](ThreadPool& pool) {
    pool.for_ranges(roots.size(), 512, [&](i64 begin, i64 end, int) {
      for (i64 at = begin; at < end; ++at)
        sides.data()[at] = choose_side(space, i32(roots.data()[at]), shortest, longest).side;
    });
  });
}

void tally_events(PyThreads threads, nb::object given, int shortest, int longest, i32 first, i32 last) {
  const EventSpace space = space_of(given);
  const i64 vertices = in_time::vertices_of(given);
  with_pool(threads, [&](ThreadPool& pool) {
    std::vector<OwnGuide<BestTimes>> guides(pool.threads());
    pool.for_ranges(last - first, grain_for(last - first), [&](i64 begin, i64 end, int worker) {
      BestTimes& guide = guides[worker].guide ? *guides[worker].guide : guides[worker].guide.emplace(vertices);
      Path<i32> path;
      Walk<EventSpace> walk{space, path, shortest, longest};
      for (i32 root = first + begin; root < first + end; ++root) {
        const int side = choose_side(space, root, shortest, longest).side;
        if (!side) continue;
        if (pool.stopping()) return;
        walk.start(side, root);
        walk_with(
            walk, guide, [&](int length) { walk.space.tally(path, length); }, [&](i64) { return pool.stopping(); });
      }
    });
  });
}

void walk_events(PyThreads threads, nb::object space, nb::object batch) {
  const i64 vertices = in_time::vertices_of(space);
  take_tasks(threads, space_of(space), [&] { return BestTimes(vertices); }, batch);
}

const Bindings bindings("timed_cycles", [](nb::module_& m) {
  m.def("link_events", link_events, "space"_a, exact("out"));
  m.def("choose_sides", choose_sides, "threads"_a, "space"_a, "shortest"_a, "longest"_a, exact("roots"),
        exact("sides"));
  m.def("tally_events", tally_events, "threads"_a, "space"_a, "shortest"_a, "longest"_a, "first"_a, "last"_a);
  m.def("walk_events", walk_events, "threads"_a, "space"_a, "batch"_a);
});

}  // namespace
}  // namespace trustkit::cycles
