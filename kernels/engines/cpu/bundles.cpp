// Counting 64 rows at a time, for clustered graphs.
//
// In a clique, or among the pages of a site, many rows u have nearly the same neighbours. A bundle gives each of its
// neighbours a 64-bit mask of the rows that name it, as multi-source BFS does. An edge v->w then closes
// popcount(mask[v] & mask[w]) triangles, so N(v) is scanned once for the whole bundle. Nothing is renumbered or
// copied. The task must be of one block, and bundle_plan.cpp says in which order to take its rows.
#include <optional>

#include "kernels.hpp"

namespace trustkit {
namespace {

// One thread's bundle.
class alignas(64) BundleBuilder {
 public:
  BundleBuilder(const Loops& loops, const Block& block) : loops_(loops), block_(block), slots_(block.rows + 1) {}

  // Takes up to 64 of the rows from `first` to `last`.
  Bundle fill(const i32* first, const i32* last) {
    const i64 left = last - first;
    for (i64 k = prefetched_ ? std::max<i64>(prefetched_ - first, 0) : 0; k < std::min<i64>(left, kBundleRows); ++k)
      prefetch_list(block_.begin(first[k]), block_.length(first[k]) + kBundleCopyStep);
    for (i64 k = kBundleRows; k < std::min<i64>(left, 2 * kBundleRows); ++k)
      __builtin_prefetch(block_.offsets + first[k]);
    for (u32 slot = 1; slot < size_; ++slot) slots_[ids_[slot]] = 0;
    std::fill_n(masks_.data(), size_, 0);
    Members members{slots_.data(), ids_.data(), masks_.data(), 1};
    List rows[kBundleRows];
    int lane = 0, marked = 0;
    i64 waiting = 0;
    const auto mark_waiting = [&] {
      loops_.mark_rows(members, rows, std::exchange(marked, lane), lane, block_);
      waiting = 0;
    };
    for (; lane < std::min<i64>(left, kBundleRows); ++lane) {
      rows[lane] = {block_.begin(first[lane]), block_.length(first[lane])};
      if (members.size + waiting + rows[lane].length > kBundleMembers) {
        mark_waiting();
        if (members.size + rows[lane].length > kBundleMembers) break;
      }
      waiting += rows[lane].length;
    }
    mark_waiting();
    size_ = members.size;
    list_members(rows, lane);
    const i32* next = first + lane;
    const u32 next_lanes = static_cast<u32>(std::min<i64>({last - next, kBundleRows, size_ - 1}));
    for (u32 k = 0; k < next_lanes; ++k)
      next_rows_[k] = {block_.begin(next[k]), block_.length(next[k]) + kBundleCopyStep};
    prefetched_ = next + next_lanes;
    return {first, lane, size_, slots_.data(), ids_.data(), masks_.data(), lists_.data(), next_rows_, next_lanes};
  }

 private:
  // A row's first id closes nothing as v, so a member named only by a run of rows that it leads needs no scan.
  void list_members(const List* rows, int lanes) {
    for (u32 slot = 1; slot < size_; ++slot) lists_[slot] = {block_.begin(ids_[slot]), block_.length(ids_[slot])};
    u64 run = 0;
    for (int lane = 0, before = 0; lane < lanes; ++lane) {
      const u16 slot = rows[lane].length ? slots_[*rows[lane].ids] : 0;
      run = (slot == std::exchange(before, slot) ? run : 0) | u64{1} << lane;
      lists_[masks_[slot] == run ? slot : 0].length = 0;
    }
    std::fill_n(&lists_[size_], kBundleListsAhead, List{block_.ids, 1});
    for (u32 slot = 1; slot <= kBundleListsAhead; ++slot) prefetch_list(lists_[slot].ids, lists_[slot].length);
  }

  const Loops& loops_;
  const Block block_;
  Buffer<u16> slots_;
  const i64 most_slots_ = std::min(kBundleMembers, block_.rows + 1);
  Buffer<u64> masks_{most_slots_};
  Recycled<i32> ids_{most_slots_ + 1};
  Recycled<List> lists_{most_slots_ + kBundleListsAhead};
  List next_rows_[kBundleRows];
  const i32* prefetched_ = nullptr;
  u32 size_ = 1;
};

// Calls work(bundle, worker) for each bundle.
template <class Work>
void each_bundle(ThreadPool& pool, const Loops& loops, const Block& block, const Buffer<i32>& rows, Work work) {
  std::vector<std::optional<BundleBuilder>> builders(pool.threads());
  const auto take_rows = [&](i64 begin, i64 end, int worker) {
    BundleBuilder& builder = builders[worker] ? *builders[worker] : builders[worker].emplace(loops, block);
    while (begin < end && !pool.stopping()) {
      const Bundle bundle = builder.fill(rows.data() + begin, rows.data() + end);
      work(bundle, worker);
      begin += bundle.lanes;
    }
  };
  const i64 most_workers = kBundleWorkersPerEntry * (block.entries() / (block.rows + 1) + 2);
  const i64 bundles = rows.size() / (kBundleRows * kBundleTurnsPerThread * pool.threads());
  const i64 grain = kBundleRows * std::clamp(bundles, kFewestBundlesATurn, kMostBundlesATurn);
  pool.for_ranges(rows.size(), grain, take_rows, static_cast<int>(std::min<i64>(most_workers, pool.threads())));
}

// Its sums are all 0 again after each bundle.
class alignas(64) GrowingScratch {
 public:
  BundleScratch for_members(i64 members, bool has_sums) {
    return {tallies_.at_least(kTallyLaneBytes * members), alike_.at_least(members),
            sums_.at_least(has_sums ? members : 0), values_.at_least(has_sums ? members : 0)};
  }

 private:
  Buffer<LaneBytes> tallies_;
  Buffer<AlikeTally> alike_;
  Buffer<LaneSums> sums_;
  Buffer<i64> values_;
};

}  // namespace

u64 count_by_bundles(ThreadPool& pool, const Loops& loops, const Block& block, const Buffer<i32>& rows) {
  std::atomic<u64> total{0};
  each_bundle(pool, loops, block, rows, [&](const Bundle& bundle, int) { total += loops.count_bundle(bundle); });
  return total;
}

// In one block v and w are the same vertices, so both go to at.v.
void vertex_counts_by_bundles(ThreadPool& pool, const Loops& loops, const Block& block, const Buffer<i32>& rows,
                              VertexCounts at) {
  std::vector<Buffer<i64>> all_counts(pool.threads());
  each_bundle(pool, loops, block, rows, [&](const Bundle& bundle, int worker) {
    i64 *at_members = all_counts[worker].at_least(kBundleMembers), at_lanes[kBundleRows] = {};
    loops.credit_bundle(bundle, at_lanes, at_members);
    for (u32 slot = 1; slot < bundle.size; ++slot)
      if (at_members[slot]) __builtin_prefetch(at.v + bundle.ids[slot], 1);
    for (int lane = 0; lane < bundle.lanes; ++lane) at.u[bundle.rows[lane]] += at_lanes[lane];
    for (u32 slot = 1; slot < bundle.size; ++slot)
      if (at_members[slot]) atomic_add(at.v[bundle.ids[slot]], std::exchange(at_members[slot], 0));
  });
}

void support_by_bundles(ThreadPool& pool, const Loops& loops, const Block& block, const Buffer<i32>& rows, Hits hits) {
  RowLocks locks;
  std::vector<GrowingScratch> scratch(pool.threads());
  const EntryCredits<u32> at{block, nullptr, hits.table, hits.walk, hits.scan, &locks};
  each_bundle(pool, loops, block, rows, [&](const Bundle& bundle, int worker) {
    loops.support_bundle(bundle, at, scratch[worker].for_members(bundle.size, false));
  });
}

void sums_by_bundles(ThreadPool& pool, const Loops& loops, const Block& block, const Buffer<i32>& rows,
                     const i64* values, i64* table, i64* walk, i64* scan) {
  RowLocks locks;
  std::vector<GrowingScratch> scratch(pool.threads());
  const EntryCredits<i64> at{block, values, table, walk, scan, &locks};
  each_bundle(pool, loops, block, rows, [&](const Bundle& bundle, int worker) {
    loops.sum_bundle(bundle, at, scratch[worker].for_members(bundle.size, true));
  });
}

}  // namespace trustkit
