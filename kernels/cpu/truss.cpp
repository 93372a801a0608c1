// Truss decomposition by peeling in rounds.
//
// At each level, the edges whose support has fallen to the level leave together, and each
// triangle that they break lowers the support of its surviving edges once. When two edges of a
// triangle leave in one round, the lower-numbered one does that. Lists are compacted as their
// edges die, so later rounds search less. On return, support[e] + 2 is the edge's trussness.
#include <numeric>

#include "kernels.hpp"

namespace trustkit {
namespace {

struct Link {
  i32 neighbour;
  u32 edge;
};

enum State : u8 { kAlive, kLeaving, kGone };

class Peeler {
 public:
  Peeler(ThreadPool& pool, const Block& block, i32* support)
      : pool_(pool),
        block_(block),
        support_(support),
        edges_(block.entries()),
        starts_(block.rows + 1),
        lengths_(block.rows),
        dead_(block.rows),
        links_(2 * edges_),
        sources_(edges_),
        states_(edges_),
        marks_(pool.threads()),
        fallen_(pool.threads()) {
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
  }

  void peel() {
    std::vector<u32> alive(edges_), leaving;
    std::iota(alive.begin(), alive.end(), 0u);
    while (true) {
      std::size_t kept = 0;
      level_ = INT32_MAX;
      for (const u32 e : alive) {
        if (states_[e] == kGone) continue;
        alive[kept++] = e;
        if (support_[e] < level_) level_ = support_[e], leaving.clear();
        if (support_[e] == level_) leaving.push_back(e);
      }
      alive.resize(kept);
      if (alive.empty()) return;
      while (!leaving.empty()) round(leaving);
    }
  }

 private:
  Link* begin(i32 vertex) const { return links_.data() + starts_[vertex]; }
  Link* end(i32 vertex) const { return begin(vertex) + lengths_[vertex]; }

  // Removes `leaving`, and replaces it with the edges that fell to the level as a result.
  void round(std::vector<u32>& leaving) {
    for (const u32 e : leaving) states_[e] = kLeaving;
    if (level_ > 0) {
      std::sort(leaving.begin(), leaving.end(), [&](u32 a, u32 b) { return block_.ids[a] < block_.ids[b]; });
      pool_.for_ranges(leaving.size(), kPeelGrain, [&](i64 first, i64 last, int worker) {
        for (i64 next; first < last; first = next) {
          for (next = first; next < last && block_.ids[leaving[next]] == block_.ids[leaving[first]];) ++next;
          break_triangles(&leaving[first], leaving.data() + next, worker);
        }
      });
    }
    for (const u32 e : leaving) states_[e] = kGone;
    for (const u32 e : leaving) drop_dead_links(sources_[e]), drop_dead_links(block_.ids[e]);
    leaving.clear();
    for (auto& fallen : fallen_) leaving.insert(leaving.end(), fallen.begin(), fallen.end()), fallen.clear();
  }

  // The edges share their heavier end. Its list is marked if that repays, and searched if not.
  void break_triangles(const u32* first, const u32* last, int worker) {
    const i32 hub = block_.ids[*first];
    i64 scanned = 0;
    for (const u32* e = first; e < last; ++e) scanned += lengths_[sources_[*e]];
    u32* marks = lengths_[hub] <= kSearchCost * scanned ? marks_[worker].at_least(block_.rows) : nullptr;
    const Link *hub_begin = begin(hub), *hub_end = end(hub);
    if (marks)
      for (const Link* link = hub_begin; link < hub_end; ++link) marks[link->neighbour] = link->edge + 1;
    for (const u32* e = first; e < last; ++e) {
      const Link* from = hub_begin;
      for (const Link *link = begin(sources_[*e]), *stop = end(sources_[*e]); link < stop; ++link) {
        if (marks) {
          if (const u32 mark = marks[link->neighbour]) break_triangle(*e, link->edge, mark - 1, worker);
          continue;
        }
        from = std::lower_bound(from, hub_end, link->neighbour, [](Link a, i32 id) { return a.neighbour < id; });
        if (from < hub_end && from->neighbour == link->neighbour) break_triangle(*e, link->edge, from->edge, worker);
      }
    }
    if (marks)
      for (const Link* link = hub_begin; link < hub_end; ++link) marks[link->neighbour] = 0;
  }

  void break_triangle(u32 edge, u32 second, u32 third, int worker) {
    const State a = states_[second], b = states_[third];
    if (a == kGone || b == kGone) return;
    if (a == kAlive && (b == kAlive || edge < third)) weaken(second, worker);
    if (b == kAlive && (a == kAlive || edge < second)) weaken(third, worker);
  }

  void weaken(u32 edge, int worker) {
    if (__atomic_load_n(&support_[edge], __ATOMIC_RELAXED) <= level_) return;
    const i32 before = atomic_add(support_[edge], -1);
    if (before == level_ + 1) fallen_[worker].push_back(edge);
    if (before <= level_) atomic_add(support_[edge], 1);
  }

  void drop_dead_links(i32 vertex) {
    if (++dead_[vertex] <= lengths_[vertex] / kLinksPerDeadLink) return;
    Link* kept = begin(vertex);
    for (const Link *link = kept, *stop = end(vertex); link < stop; ++link) {
      *kept = *link;
      kept += states_[link->edge] != kGone;
    }
    lengths_[vertex] = static_cast<i32>(kept - begin(vertex));
    dead_[vertex] = 0;
  }

  ThreadPool& pool_;
  const Block block_;
  i32* support_;
  const i64 edges_;
  i32 level_ = 0;
  Buffer<i64> starts_;
  Buffer<i32> lengths_, dead_;
  Buffer<Link> links_;
  Buffer<i32> sources_;
  Buffer<State> states_;
  std::vector<Buffer<u32>> marks_;
  std::vector<std::vector<u32>> fallen_;
};

}  // namespace

void peel_trusses(ThreadPool& pool, const Block& block, i32* support) { Peeler(pool, block, support).peel(); }

}  // namespace trustkit
