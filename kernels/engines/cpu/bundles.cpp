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

struct alignas(64) Tallies {
  Buffer<MemberTally> counts;
  Buffer<ScanHit> found;
  Buffer<LaneSums> sums;
  Buffer<double> of_members, at_hits;
};

// An entry's cell is its count, or with doubles its count and the sum of its opposite vertices' values.
// The three outputs may be one array.
template <class Cell>
void credit_entries(ThreadPool& pool, const Loops& loops, const Block& block, const Buffer<i32>& rows,
                    const double* values, Cell* table, Cell* walk, Cell* scan) {
  constexpr bool kHasSums = std::is_same_v<Cell, double>;
  constexpr int kWidth = 1 + kHasSums;
  std::vector<Tallies> all_tallies(pool.threads());
  std::vector<std::mutex> row_locks(kSupportRowLocks);
  each_bundle(pool, loops, block, rows, [&](const Bundle& bundle, int worker) {
    Tallies& own = all_tallies[worker];
    MemberTally* const tallies = own.counts.at_least(bundle.size);
    ScanHit* const found = own.found.at_least(kBundleMembers + 1);
    LaneSums of_lanes{}, *const sums = own.sums.at_least(kHasSums * bundle.size);
    double *const of_members = own.of_members.at_least(bundle.size), *const at_hits = own.at_hits.at_least(bundle.size);
    for (int lane = 0; kHasSums && lane < bundle.lanes; ++lane) of_lanes.at[lane] = values[bundle.rows[lane]];
    for (u32 slot = 1; kHasSums && slot < bundle.size; ++slot) of_members[slot] = values[bundle.ids[slot]];
    loops.clear_tallies(bundle, tallies);
    const auto prefetch_hits = [&](const Cell* cells, const List& list) __attribute__((always_inline)) {
      prefetch_list(reinterpret_cast<const u32*>(cells + kWidth * (list.ids - block.ids)),
                    kWidth * kWidth * list.length);
    };
    for (u32 slot = 1; slot < bundle.size; ++slot) {
      prefetch_hits(scan, bundle.lists[slot + kBundleListsAhead / 2]);
      const i64 count = loops.tally_member(bundle, slot, tallies, found);
      if (!count) continue;
      if (kHasSums) loops.sum_member(bundle, slot, found, count, of_members, of_lanes, sums, at_hits);
      Cell* const cells = scan + kWidth * (bundle.lists[slot].ids - block.ids);
      const std::lock_guard lock(row_locks[bundle.ids[slot] % kSupportRowLocks]);
      for (i64 k = 0; k < count; ++k) {
        cells[kWidth * found[k].position] += found[k].value;
        if constexpr (kHasSums) cells[kWidth * found[k].position + 1] += at_hits[k];
      }
    }
    for (int lane = 0; lane < bundle.lanes; ++lane) {
      const i32 u = bundle.rows[lane], ahead = bundle.rows[std::min(lane + 4, bundle.lanes - 1)];
      prefetch_hits(table, {block.begin(ahead), block.length(ahead)});
      const std::lock_guard lock(row_locks[u % kSupportRowLocks]);
      for (i64 entry = block.offsets[u], last = block.offsets[u + 1]; entry < last; ++entry) {
        const u16 slot = bundle.slots[block.ids[entry]];
        table[kWidth * entry] += tallies[slot].as_w[lane];
        walk[kWidth * entry] += tallies[slot].as_v[lane];
        if constexpr (kHasSums) table[kWidth * entry + 1] += std::exchange(sums[slot].at[lane], 0);
      }
    }
  });
}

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
  credit_entries<u32>(pool, loops, block, rows, nullptr, hits.table, hits.walk, hits.scan);
}

void sums_by_bundles(ThreadPool& pool, const Loops& loops, const Block& block, const Buffer<i32>& rows,
                     const double* values, double* table, double* walk, double* scan) {
  credit_entries(pool, loops, block, rows, values, table, walk, scan);
}

}  // namespace trustkit
