// Truss decomposition by peeling in rounds.
//
// At each level, the edges whose support has fallen to the level leave together, and each
// triangle that they break lowers the support of its surviving edges once. When two edges of a
// triangle leave in one round, the lower-numbered one does that. Lists are compacted as their
// edges die, so later rounds search less. Leaving edges are grouped by their heavier end, the hub,
// whose list is marked once and whose own edges are lowered once for the whole group. On return,
// support[e] + 2 is the edge's trussness.
#include <numeric>

#include "engines/cpu/bindings.hpp"

namespace trustkit {
namespace {

// A binary search costs about as much as so many steps of a scan, and a list is compacted when
// one link in so many is dead. On ten real and clustered graphs, costs of 6 to 48 and 2 to 4 links are within noise
// of each other; a cost of 3, or 12 links, loses up to a seventh.
constexpr i64 kSearchCost = 12, kLinksPerDeadLink = 4;
constexpr i64 kLevelsInSight = 3;
constexpr i64 kPeelWorkersPerEntry = 4;  // of a mean row, which keeps all threads' marks within 16 bytes an edge
constexpr i64 kPeelGrain = 128, kTidyGrain = 1024;  // The work for one turn of a thread.

struct Link {
  i32 neighbour;
  u32 edge;
};

enum State : u8 { kAlive, kLeaving, kGone };

// A triangle of a leaving edge: its edge at the lighter end, and the place of the other in the hub's list, plus 1.
struct Match {
  u32 edge, place;
};

struct alignas(64) Worker {
  Buffer<u32> places, losses;  // by vertex, and by place
  Buffer<Match> matches;
  std::vector<u32> fallen, approaching;
};

class Peeler {
 public:
  Peeler(ThreadPool& pool, const Block& block, i32* support)
      : pool_(pool),
        block_(block),
        support_(support),
        edges_(block.entries()),
        starts_(block.rows + 1),
        lengths_(block.rows),
        alive_(block.rows),
        group_ends_(block.rows),
        links_(2 * edges_),
        sources_(edges_),
        states_(edges_),
        workers_(std::min<i64>(pool.threads(), 2 + kPeelWorkersPerEntry * edges_ / (block.rows + 1))) {
    for (i64 e = 0; e < edges_; ++e) ++starts_[block.ids[e] + 1];
    for (i64 u = 0; u < block.rows; ++u) starts_[u + 1] += starts_[u] + block.length(u);
    // Filling in row order leaves every list sorted, and so takes a single worker.
    const auto link_rows = [&](i64 begin, i64 end, int) {
      for (i64 u = begin; u < end; ++u)
        for (i64 e = block.offsets[u]; e < block.offsets[u + 1]; ++e) {
          const i32 v = block.ids[e];
          sources_[e] = static_cast<i32>(u);
          links_[starts_[u] + lengths_[u]++] = {v, static_cast<u32>(e)};
          links_[starts_[v] + lengths_[v]++] = {static_cast<i32>(u), static_cast<u32>(e)};
        }
    };
    pool.for_ranges(block.rows, 1 << 10, link_rows, 1);
    std::copy_n(lengths_.data(), block.rows, alive_.data());
  }

  // Only the edges below a horizon are searched for the next level, and the others join them as they fall.
  void peel() {
    std::vector<u32> far(edges_), near, leaving;
    std::iota(far.begin(), far.end(), 0u);
    while (!far.empty() || !near.empty()) {
      if (near.empty()) raise_horizon(far, near);
      std::size_t kept = 0;
      level_ = INT32_MAX;
      for (const u32 e : near) {
        if (states_[e] == kGone) continue;
        near[kept++] = e;
        if (support_[e] < level_) level_ = support_[e], leaving.clear();
        if (support_[e] == level_) leaving.push_back(e);
      }
      near.resize(kept);
      while (!leaving.empty()) round(leaving);
      gather(&Worker::approaching, near);
    }
  }

 private:
  Link* begin(i32 vertex) const { return links_.data() + starts_[vertex]; }
  Link* end(i32 vertex) const { return begin(vertex) + lengths_[vertex]; }

  void gather(std::vector<u32> Worker::* list, std::vector<u32>& all) {
    for (Worker& worker : workers_)
      all.insert(all.end(), (worker.*list).begin(), (worker.*list).end()), (worker.*list).clear();
  }

  void raise_horizon(std::vector<u32>& far, std::vector<u32>& near) {
    const i64 passed = std::exchange(horizon_, horizon_ + horizon_ / 2 + kLevelsInSight);
    std::size_t kept = 0, taken = 0;
    near.resize(far.size());
    for (const u32 e : far) {
      far[kept] = near[taken] = e;
      kept += support_[e] >= horizon_, taken += (support_[e] >= passed) & (support_[e] < horizon_);
    }
    far.resize(kept), near.resize(taken);
  }

  // Removes `leaving`, and replaces it with the edges that fell to the level as a result.
  void round(std::vector<u32>& leaving) {
    for (const u32 e : leaving) {
      states_[e] = kLeaving, support_[e] = level_;
      for (const i32 vertex : {sources_[e], block_.ids[e]})
        if (alive_[vertex]-- == most_alive_when_untidy(vertex) + 1) untidy_.push_back(vertex);
    }
    if (level_ > 0) {
      group_by_hub(leaving);
      const auto take_groups = [&](i64 first, i64 last, int worker) {
        for (i64 next; first < last; first = next) {
          for (next = first; next < last && block_.ids[grouped_[next]] == block_.ids[grouped_[first]];) ++next;
          break_triangles(&grouped_[first], grouped_.data() + next, workers_[worker]);
        }
      };
      const i64 grain = std::max<i64>(kPeelGrain, leaving.size() / (16 * workers_.size()));
      pool_.for_ranges(leaving.size(), std::min(grain, kEntryGrain), take_groups, static_cast<int>(workers_.size()));
    }
    for (const u32 e : leaving) states_[e] = kGone;
    pool_.for_ranges(untidy_.size(), kTidyGrain, [&](i64 first, i64 last, int) {
      for (i64 k = first; k < last; ++k) drop_dead_links(untidy_[k]);
    });
    leaving.clear(), untidy_.clear();
    gather(&Worker::fallen, leaving);
  }

  // A counting sort that touches only the hubs that occur.
  void group_by_hub(const std::vector<u32>& edges) {
    for (const u32 e : edges)
      if (!group_ends_[block_.ids[e]]++) hubs_.push_back(block_.ids[e]);
    u32 total = 0;
    for (const i32 hub : hubs_) total += std::exchange(group_ends_[hub], total);
    grouped_.resize(total);
    for (const u32 e : edges) grouped_[group_ends_[block_.ids[e]]++] = e;
    for (const i32 hub : hubs_) group_ends_[hub] = 0;
    hubs_.clear();
  }

  // The links at the lighter end that can matter. If all its edges leave, those before this one do their own share.
  const Link* first_to_scan(u32 edge) const {
    const i32 vertex = sources_[edge];
    if (alive_[vertex]) return begin(vertex);
    if (!alive_[block_.ids[edge]]) return end(vertex);
    const Link* found = begin(vertex);
    for (i64 left = lengths_[vertex]; left > 1; left -= left / 2) found += found[left / 2].edge <= edge ? left / 2 : 0;
    return found + 1;
  }

  // The edges share their hub. Its list is marked if that repays, and searched if not.
  void break_triangles(const u32* first, const u32* last, Worker& worker) {
    const i32 hub = block_.ids[*first];
    const Link* links = begin(hub);
    const u32 length = lengths_[hub];
    i64 scanned = 0;
    for (const u32* e = first; e < last; ++e) {
      __builtin_prefetch(begin(sources_[*e]));
      if (alive_[hub] || alive_[sources_[*e]]) scanned += lengths_[sources_[*e]];
    }
    if (length > kSearchCost * scanned) {
      for (const u32* e = first; e < last; ++e)
        break_matches(*e, search(*e, worker), worker, [&](u32 place, bool loses) {
          if (loses && states_[links[place - 1].edge] == kAlive) weaken(links[place - 1].edge, 1, worker);
        });
      return;
    }
    u32 *places = worker.places.at_least(block_.rows), *losses = worker.losses.at_least(length + 1);
    for (u32 k = 0; k < length; ++k) places[links[k].neighbour] = k + 1;
    for (const u32* e = first; e < last; ++e) {
      const Link *link = first_to_scan(*e), *stop = end(sources_[*e]);
      if (!alive_[sources_[*e]]) {
        for (; link < stop; ++link) losses[places[link->neighbour]] += states_[link->edge] != kGone;
        continue;
      }
      Match* matches = worker.matches.at_least(stop - link);
      i64 found = 0;
      for (; link < stop; ++link) {
        const u32 place = places[link->neighbour];
        matches[found] = {link->edge, place}, found += place != 0;
      }
      break_matches(*e, found, worker, [=](u32 place, bool loses) { losses[place] += loses; });
    }
    for (u32 k = 0; k < length; ++k) {
      places[links[k].neighbour] = 0;
      const u32 lost = std::exchange(losses[k + 1], 0);
      if (lost && states_[links[k].edge] == kAlive) weaken(links[k].edge, lost, worker);
    }
  }

  i64 search(u32 edge, Worker& worker) const {
    const Link *link = first_to_scan(edge), *stop = end(sources_[edge]);
    const Link *links = begin(block_.ids[edge]), *from = links, *last = end(block_.ids[edge]);
    Match* matches = worker.matches.at_least(stop - link);
    i64 found = 0;
    for (; link < stop; ++link) {
      from = std::lower_bound(from, last, link->neighbour, [](Link a, i32 id) { return a.neighbour < id; });
      if (from < last && from->neighbour == link->neighbour) matches[found++] = {link->edge, u32(from - links + 1)};
    }
    return found;
  }

  // at_hub(place, loses) is told whether the hub's edge loses this triangle, should it be alive.
  template <class AtHub>
  void break_matches(u32 edge, i64 count, Worker& worker, AtHub at_hub) {
    const Link* links = begin(block_.ids[edge]);
    Match* matches = worker.matches.data();
    const auto yields = [&](u32 other) {
      return (states_[other] == kAlive) | ((states_[other] == kLeaving) & (edge < other));
    };
    i64 weakened = 0;
    for (i64 k = 0; k < count; ++k) {
      const auto [second, place] = matches[k];
      at_hub(place, yields(second));
      __builtin_prefetch(support_ + second, 1);
      matches[weakened].edge = second;
      weakened += (states_[second] == kAlive) & yields(links[place - 1].edge);
    }
    for (i64 k = 0; k < weakened; ++k) weaken(matches[k].edge, 1, worker);
  }

  void weaken(u32 edge, i32 lost, Worker& worker) {
    const i32 before = atomic_add(support_[edge], -lost), after = before - lost;
    if (after <= level_) {
      if (before > level_) worker.fallen.push_back(edge);
    } else if (before >= horizon_ && after < horizon_) {
      worker.approaching.push_back(edge);
    }
  }

  i32 most_alive_when_untidy(i32 vertex) const { return lengths_[vertex] - lengths_[vertex] / kLinksPerDeadLink - 1; }

  void drop_dead_links(i32 vertex) {
    Link* kept = begin(vertex);
    for (const Link *link = kept, *stop = kept + alive_[vertex]; kept < stop; ++link) {
      *kept = *link;
      kept += states_[link->edge] != kGone;
    }
    lengths_[vertex] = alive_[vertex];
  }

  ThreadPool& pool_;
  const Block block_;
  i32* support_;
  const i64 edges_;
  i32 level_ = 0;
  i64 horizon_ = 0;
  Buffer<i64> starts_;
  Buffer<i32> lengths_, alive_;
  Buffer<u32> group_ends_;
  Buffer<Link> links_;
  Buffer<i32> sources_;
  Buffer<State> states_;
  std::vector<Worker> workers_;
  std::vector<u32> grouped_;
  std::vector<i32> hubs_, untidy_;
};

const Bindings bindings("truss", [](nb::module_& m) {
  const auto peel = [](PyThreads threads, PyBlock any_block, Array<i32> support) {
    const Block block = block_of(any_block);
    with_pool(threads, [&](ThreadPool& pool) { Peeler(pool, block, support.data()).peel(); });
  };
  m.def("peel_trusses", peel, "threads"_a, "block"_a, exact("support"));
});

}  // namespace
}  // namespace trustkit
