// Truss decomposition by peeling. On return, support[e] + 2 is the edge's trussness.
//
// An edge whose support has fallen to the level waits at its heavier end, the hub. A thread visits a hub: it marks the
// hub's list, takes each waiting edge out of both its lists, and lowers the two other edges of each of its triangles.
// It holds the locks of the edge's ends meanwhile, so a triangle is broken once, by whichever edge goes first.
//
// A thread goes straight on to the light hubs that it has given work, whose lists are still in its cache. Heavy ones
// wait for the next round, by when they have more edges to repay the marking.
#include "engines/cpu/bindings.hpp"

namespace trustkit {
namespace {

// A binary search costs about as much as so many steps of a scan, and a list is compacted when
// one link in so many is dead. On ten real and clustered graphs, costs of 6 to 48 and 2 to 4 links are within noise
// of each other; a cost of 3, or 12 links, loses up to a seventh.
constexpr i64 kSearchCost = 12, kLinksPerDeadLink = 4;
constexpr i64 kPeelWorkersPerEntry = 4;  // of a mean row, which keeps all threads' marks within 16 bytes an edge
constexpr i32 kLightHub = 64;            // links
constexpr i64 kVisitsATurn = 4096;       // What a cascade then leaves is shared out again.
constexpr i64 kStretch = 256, kStretchesATurn = 256, kLinksAhead = 3;
constexpr u32 kNoEdge = UINT32_MAX;

struct Link {
  i32 neighbour;
  u32 edge;  // It is kNoEdge in a dead link.
};

struct alignas(32) Vertex {
  Link* links;
  i32 length, dead;
  i32 standing;  // So many of its edges have not fallen. Once none has, its list may keep edges that are gone.
  u32 waiting;   // This is the first of a chain of edges.
  bool is_locked;

  Link* end() const { return links + length; }
  bool is_standing() const { return __atomic_load_n(&standing, __ATOMIC_RELAXED); }
  i32 rough_length() const { return __atomic_load_n(&length, __ATOMIC_RELAXED); }

  // A hub is near the start of a list, so the links before it move up.
  void drop(i32 hub) {
    Link carried = *links;
    for (Link* link = ++links; carried.neighbour != hub; ++link) std::swap(carried, *link);
    --length;
  }

  void drop_dead_links() {
    Link* kept = links;
    for (const Link *link = links, *stop = end(); link < stop; ++link) *kept = *link, kept += link->edge != kNoEdge;
    length = i32(kept - links), dead = 0;
  }
};

// An edge that has fallen, with its lighter end.
struct Fallen {
  u32 edge;
  i32 light;
};

// A triangle of a leaving edge: its link at the lighter end, and the place of the other in the hub's list, plus 1.
struct Match {
  Link link;
  u32 place;
};

struct alignas(64) Worker {
  Buffer<u32> places, losses;  // by vertex, and by place
  Buffer<Match> matches;
  std::vector<Fallen> leaving;
  std::vector<i32> now, later;  // hubs
};

// Gives each vertex a sorted list of its edges that are in a triangle. It is `turn`, with both halves in one list.
Buffer<Link> link_edges(ThreadPool& pool, const Block& block, const i32* support, Vertex* vertices) {
  const i64 rows = block.rows, entries = block.entries();
  const i64 parts = std::clamp<i64>(entries / std::max(2 * rows, kTurnedEntries), 1, pool.threads());
  const Buffer<u32> all_places(parts * rows);
  const auto each_edge = [&](auto visit) {
    pool.for_items(parts, [&](i64 part, int) {
      const i64 last = part + 1 < parts ? block.row_of(entries * (part + 1) / parts) : rows;
      for (i64 u = block.row_of(entries * part / parts); u < last; ++u)
        for (i64 e = block.offsets[u], end = block.offsets[u + 1], place = 0; e < end; ++e)
          if (support[e]) visit(i32(u), e, all_places.data() + part * rows, place++);
    });
  };
  each_edge([&](i32 u, i64 e, u32* places, i64 place) { ++places[block.ids[e]], vertices[u].length = i32(place + 1); });
  i64 total = 0;
  for (i64 v = 0; v < rows; total += vertices[v++].length)
    for (i64 part = 0; part < parts; ++part)
      vertices[v].length += std::exchange(all_places[part * rows + v], vertices[v].length);
  Buffer<Link> links(total);
  for (i64 v = 0, start = 0; v < rows; start += vertices[v++].length)
    vertices[v].links = links.data() + start, vertices[v].standing = vertices[v].length, vertices[v].waiting = kNoEdge;
  each_edge([&](i32 u, i64 e, u32* places, i64 place) {
    const i32 v = block.ids[e], far = block.ids[std::min(e + kOffsetAhead, entries - 1)];
    const i32 near = block.ids[std::min(e + kListAhead, entries - 1)];
    __builtin_prefetch(vertices + far), __builtin_prefetch(places + far);
    __builtin_prefetch(vertices[near].links + places[near], 1);
    vertices[u].links[place] = {v, u32(e)}, vertices[v].links[places[v]++] = {u, u32(e)};
  });
  return links;
}

class Peeler {
 public:
  Peeler(ThreadPool& pool, const Block& block, i32* support)
      : pool_(pool),
        block_(block),
        support_(support),
        vertices_(block.rows),
        links_(link_edges(pool, block, support, vertices_.data())),
        chains_(block.entries()),
        lowest_((block.entries() + kStretch - 1) / kStretch),
        workers_(std::min<i64>(pool.threads(), 2 + kPeelWorkersPerEntry * block.entries() / (block.rows + 1))) {}

  void peel() {
    std::vector<i32> hubs;
    for (level_ = 1; level_ != INT32_MAX;) {
      const i32 next = start_level();
      bool has_peeled = false;
      for (; gather(hubs); has_peeled = true) round(hubs);
      level_ = has_peeled ? level_ + 1 : next;
    }
  }

 private:
  int worker_count() const { return static_cast<int>(workers_.size()); }

  // Lets the edges at the level fall, and returns the lowest support above it.
  i32 start_level() {
    std::vector<i64> due;
    for (i64 stretch = 0; stretch < lowest_.size(); ++stretch)
      if (lowest_[stretch] <= level_) due.push_back(stretch);
    in_parallel(due.size(), kStretchesATurn, [&](i64 begin, i64 end, int worker) {
      for (i64 at = begin; at < end; ++at) search_stretch(due[at], workers_[worker]);
    });
    return *std::min_element(lowest_.data(), lowest_.data() + lowest_.size());
  }

  void search_stretch(i64 stretch, Worker& worker) {
    const i64 first = stretch * kStretch, last = std::min(first + kStretch, block_.entries());
    const i32 level = level_, *const support = support_;
    i32 gap = INT32_MAX, at_level = 0;
    for (i64 e = first; e < last; ++e)  // An edge that is gone wraps round to a gap that is too large.
      gap = std::min(gap, (support[e] - level - 1) & INT32_MAX), at_level += support[e] == level;
    lowest_[stretch] = i32(std::min<i64>(i64{gap} + level + 1, INT32_MAX));
    for (i64 e = first, u = at_level ? block_.row_of(first) : 0; at_level; ++e, --at_level) {
      while (support[e] != level) ++e;
      while (block_.offsets[u + 1] <= e) ++u;
      fall(u32(e), block_.ids[e], i32(u), worker);
    }
  }

  template <class Body>
  void in_parallel(i64 count, i64 grain, Body body) {
    is_shared_ = worker_count() > 1 && count > grain;
    pool_.for_ranges(count, grain, body, is_shared_ ? worker_count() : 1);
  }

  bool gather(std::vector<i32>& hubs) {
    hubs.clear();
    for (Worker& worker : workers_)
      for (auto* list : {&worker.now, &worker.later})
        hubs.insert(hubs.end(), list->begin(), list->end()), list->clear();
    return !hubs.empty();
  }

  void round(const std::vector<i32>& hubs) {
    const auto take_hubs = [&](i64 begin, i64 end, int number) {
      Worker& worker = workers_[number];
      for (i64 at = begin, visits = 0; at < end; ++at) {
        if (at + 1 < end) __builtin_prefetch(&vertices_[hubs[at + 1]]);
        visit(hubs[at], worker);
        for (; !worker.now.empty() && visits < kVisitsATurn; ++visits) {
          const i32 hub = worker.now.back();
          worker.now.pop_back(), visit(hub, worker);
        }
      }
    };
    in_parallel(hubs.size(), std::clamp<i64>(hubs.size() / (16 * workers_.size()), 8, 256), take_hubs);
  }

  // These cost several plain stores when they are atomic, so they are that only while several threads work.
  i32 lower(i32& value, i32 amount) const {
    return is_shared_ ? atomic_add(value, -amount) : (value -= amount) + amount;
  }
  template <class T>
  T exchange(T& value, T other) const {
    return is_shared_ ? __atomic_exchange_n(&value, other, __ATOMIC_ACQ_REL) : std::exchange(value, other);
  }
  bool try_lock(Vertex& vertex) const { return !is_shared_ || !exchange(vertex.is_locked, true); }
  static void unlock(Vertex& vertex) { __atomic_store_n(&vertex.is_locked, false, __ATOMIC_RELEASE); }

  // Chains an edge to its hub, and returns whether it is the only one there.
  bool chain(Fallen fallen, Vertex& hub) {
    Fallen& entry = chains_[fallen.edge] = {__atomic_load_n(&hub.waiting, __ATOMIC_RELAXED), fallen.light};
    u32 before = entry.edge;
    if (!is_shared_) hub.waiting = fallen.edge;
    else
      while (!__atomic_compare_exchange_n(&hub.waiting, &before, fallen.edge, true, __ATOMIC_RELEASE, __ATOMIC_RELAXED))
        entry.edge = before;
    return before == kNoEdge;
  }

  void fall(u32 edge, i32 one, i32 other, Worker& worker) {
    const auto [hub, light] = std::minmax(one, other);
    lower(vertices_[hub].standing, 1), lower(vertices_[light].standing, 1);
    if (chain({edge, light}, vertices_[hub]))
      (vertices_[hub].rough_length() <= kLightHub ? worker.now : worker.later).push_back(hub);
  }

  void weaken(i32 owner, Link link, i32 lost, Worker& worker) {
    const i32 before = lower(support_[link.edge], lost);
    if (u32(before - level_ - 1) < u32(lost)) return fall(link.edge, owner, link.neighbour, worker);
    i32& lowest = lowest_[link.edge / kStretch];
    if (__atomic_load_n(&lowest, __ATOMIC_RELAXED)) __atomic_store_n(&lowest, 0, __ATOMIC_RELAXED);
  }

  // A visit that finds a lock taken leaves that work for the next round, so no thread ever waits.
  void visit(i32 id, Worker& worker) {
    Vertex& hub = vertices_[id];
    if (!try_lock(hub)) return worker.later.push_back(id);
    __builtin_prefetch(hub.links);
    i64 scanned = 0;
    worker.leaving.clear();
    for (u32 edge = exchange(hub.waiting, kNoEdge); edge != kNoEdge; edge = chains_[edge].edge)
      worker.leaving.push_back({edge, chains_[edge].light}), __builtin_prefetch(&vertices_[chains_[edge].light]);
    const bool is_standing = hub.is_standing();
    for (const Fallen& each : worker.leaving)
      if (const Vertex& light = vertices_[each.light]; is_standing || light.is_standing())
        scanned += light.rough_length();
    if (hub.length > kSearchCost * scanned) search_hub(id, is_standing, worker);
    else mark_hub(id, is_standing, worker);
    unlock(hub);
  }

  // Calls take(edge, its lighter end) under that end's lock, unless neither end has an edge left to lower.
  template <class Take>
  void each_leaving(i32 hub, bool is_standing, Worker& worker, Take take) {
    const std::vector<Fallen>& leaving = worker.leaving;
    for (size_t at = 0, asked = 0; at < leaving.size(); ++at) {
      for (; asked < std::min(at + kLinksAhead, leaving.size()); ++asked) {
        const Vertex& ahead = vertices_[leaving[asked].light];
        if (is_standing || ahead.is_standing()) prefetch_list(&ahead.links->neighbour, 2 * ahead.rough_length());
      }
      Vertex& light = vertices_[leaving[at].light];
      if (!try_lock(light)) {
        if (chain(leaving[at], vertices_[hub])) worker.later.push_back(hub);
        continue;
      }
      if (is_standing || light.is_standing()) take(leaving[at], light);
      __atomic_store_n(&support_[leaving[at].edge], level_, __ATOMIC_RELAXED);
      unlock(light);
    }
  }

  // Takes the hub out of the lighter end's list, and calls lose(place) for each triangle, and perhaps lose(0).
  template <class PlaceOf, class Lose>
  void break_triangles(i32 hub, i32 id, Vertex& light, Worker& worker, PlaceOf place_of, Lose lose) {
    if (light.dead) light.drop_dead_links();
    light.drop(hub);
    const Link *at = light.links, *const stop = light.end();
    if (!light.is_standing()) {
      for (; at < stop; ++at) lose(place_of(at->neighbour));
      return;
    }
    Match* const matches = worker.matches.at_least(light.length);
    i64 found = 0, weakened = 0;
    for (; at < stop; ++at) {
      const u32 place = place_of(at->neighbour);
      matches[found] = {*at, place}, found += place != 0;
    }
    const i32 level = level_, *const support = support_;
    for (i64 k = 0; k < found; ++k) {
      const Match match = matches[k];
      lose(match.place);
      matches[weakened].link = match.link,
      weakened += __atomic_load_n(support + match.link.edge, __ATOMIC_RELAXED) > level;
    }
    for (i64 k = 0; k < weakened; ++k) weaken(id, matches[k].link, 1, worker);
  }

  // The hub's own edges are lowered once, for all that leave.
  void mark_hub(i32 id, bool is_standing, Worker& worker) {
    Vertex& hub = vertices_[id];
    if (hub.dead) hub.drop_dead_links();
    u32 *places = worker.places.at_least(block_.rows), *losses = worker.losses.at_least(hub.length + 1);
    Link* const links = hub.links;
    const i32 length = hub.length;
    for (i32 k = 0; k < length; ++k) places[links[k].neighbour] = k + 1;
    each_leaving(id, is_standing, worker, [&](Fallen fallen, Vertex& light) {
      links[std::exchange(places[fallen.light], 0) - 1].edge = kNoEdge;
      break_triangles(
          id, fallen.light, light, worker, [=](i32 w) { return places[w]; }, [=](u32 place) { ++losses[place]; });
    });
    Match* const losers = worker.matches.at_least(length);
    i32 kept = 0, found = 0;
    for (i32 k = 0; k < length; ++k) {
      const Link link = links[k];
      const u32 lost = std::exchange(losses[k + 1], 0);
      places[link.neighbour] = 0, links[kept] = link, kept += link.edge != kNoEdge;
      losers[found] = {link, lost}, found += (lost != 0) & (link.edge != kNoEdge);
    }
    hub.length = kept;
    if (!is_standing) return;
    for (i32 k = 0; k < found; ++k) __builtin_prefetch(support_ + losers[k].link.edge, 1);
    for (i32 k = 0; k < found; ++k) weaken(id, losers[k].link, losers[k].place, worker);
  }

  void search_hub(i32 id, bool is_standing, Worker& worker) {
    Vertex& hub = vertices_[id];
    const auto place_of = [&](i32 w) {
      const Link* found = hub.links;
      for (i32 left = hub.length; left > 1; left -= left / 2) found += found[left / 2].neighbour <= w ? left / 2 : 0;
      return (found->neighbour == w) & (found->edge != kNoEdge) ? u32(found - hub.links + 1) : 0;
    };
    each_leaving(id, is_standing, worker, [&](Fallen fallen, Vertex& light) {
      hub.links[place_of(fallen.light) - 1].edge = kNoEdge, ++hub.dead;
      break_triangles(id, fallen.light, light, worker, place_of, [&](u32 place) {
        if (is_standing && place) weaken(id, hub.links[place - 1], 1, worker);
      });
    });
    if (hub.dead * kLinksPerDeadLink > hub.length) hub.drop_dead_links();
  }

  ThreadPool& pool_;
  const Block block_;
  i32* const support_;
  Buffer<Vertex> vertices_;
  Buffer<Link> links_;
  Buffer<Fallen> chains_;  // Each fallen edge has the next of its hub's, and its own lighter end.
  Buffer<i32> lowest_;     // Each stretch of edges has its lowest support, or 0 if one has been lowered since.
  std::vector<Worker> workers_;
  i32 level_ = 0;
  bool is_shared_ = false;
};

const Bindings bindings("truss", [](nb::module_& m) {
  const auto peel = [](PyThreads threads, PyBlock any_block, Array<i32> support) {
    const Block block = block_of(any_block);
    if (block.entries()) with_pool(threads, [&](ThreadPool& pool) { Peeler(pool, block, support.data()).peel(); });
  };
  m.def("peel_trusses", peel, "threads"_a, "block"_a, exact("support"));
});

}  // namespace
}  // namespace trustkit
