// Whether a task's rows are worth bundling (bundles.cpp), and in which order.
//
// Where the input's ids had locality, the ranks keep it, and neighbouring rows are alike. Otherwise rows go in
// depth-first order of the tree in which a row's parent is its last neighbour, the one nearest to it in rank. That
// chains a clique together, and keeps a site's pages under its menu, however their ids were shuffled.
#include "kernels.hpp"

namespace trustkit {
namespace {

bool names(const Block& block, i64 row, i32 id) { return std::binary_search(block.begin(row), block.end(row), id); }

bool is_named_earlier_in_bundle(const Task& task, i64 u, i32 id) {
  for (i64 lane = u / task.splits % kBundleRows; lane; --lane)
    if (names(task.table, u -= task.splits, id)) return true;
  return false;
}

Buffer<i32> rows_by_rank(ThreadPool& pool, const Task& task) {
  Buffer<i32> rows((task.table.rows - task.split + task.splits - 1) / task.splits);
  pool.for_ranges(rows.size(), kRunPairs, [&](i64 begin, i64 end, int) {
    for (i64 k = begin; k < end; ++k) rows[k] = static_cast<i32>(k * task.splits + task.split);
  });
  return rows;
}

// Only those that can close a triangle.
Buffer<i32> rows_by_tree(ThreadPool& pool, const Task& task) {
  const Block block = task.table;
  const i32 root = static_cast<i32>(block.rows);
  const Buffer<i32> parents(block.rows);  // complemented for a row that is left out
  const Buffer<u32> sizes(block.rows + 1);
  pool.for_ranges(block.rows, kEntryGrain, [&](i64 begin, i64 end, int) {
    for (i64 u = begin; u < end; ++u) {
      if (u + kOffsetAhead < end) __builtin_prefetch(block.end(u + kOffsetAhead) - 1);
      const i32 parent = block.length(u) ? block.end(u)[-1] : root;
      sizes[u] = block.length(u) > 1 && (task.splits == 1 || u % task.splits == task.split);
      parents[u] = sizes[u] ? parent : ~parent;
    }
  });

  // A parent comes before its children, so one pass adds up the subtrees and another places them.
  const auto parent_of = [&](i64 u) { return parents[u] ^ parents[u] >> 31; };
  for (i64 u = block.rows; u--;) {
    if (u >= kOffsetAhead) __builtin_prefetch(&sizes[parent_of(u - kOffsetAhead)]);
    sizes[parent_of(u)] += sizes[u];
  }
  Buffer<i32> rows(std::exchange(sizes[root], 0));
  i32* places = parents.data();  // each replaces a parent that has been read
  for (i64 u = 0; u < block.rows; ++u) {
    if (u + kOffsetAhead < block.rows) __builtin_prefetch(&sizes[parent_of(u + kOffsetAhead)]);
    u32& next = sizes[parent_of(u)];
    const i32 place = next, left_out = parents[u] >> 31;
    next += std::exchange(sizes[u], place + 1 + left_out);
    places[u] = place | left_out;
  }
  pool.for_ranges(block.rows, kRunPairs, [&](i64 begin, i64 end, int) {
    for (i64 u = begin; u < end; ++u)
      if (places[u] >= 0) rows[places[u]] = static_cast<i32>(u);
  });
  return rows;
}

bool has_row_too_long(ThreadPool& pool, const Block& block) {
  return pool.sum_ranges(block.rows, kRunPairs, [&](i64 begin, i64 end, int) {
    i64 lengths = 0;
    for (i64 u = begin; u < end; ++u) lengths |= block.length(u) + 1;
    return u64{lengths >= kBundleMembers};
  });
}

}  // namespace

// Compares the methods' costs on sampled entries (u, v). A bundle pays for v only if no other row has brought it in.
Bundling plan_bundles(const Task& task) {
  const Block block = task.table;
  const i64 entries = block.entries();
  // A small graph's ranks keep no locality. With only the tree to weigh, samples are cheap enough to take more.
  const bool is_small = block.rows < kLocalFromIds && entries < kFewestBundleSamples * kEntriesPerBundleSample;
  const i64 wanted = std::clamp(entries / kEntriesPerBundleSample, kFewestBundleSamples, kBundleSamples);
  const i64 samples = std::min(is_small ? kTreeSamples : wanted, entries);
  if (!task.is_one_block() || !samples) return Bundling::kNone;
  if (const char* forced = std::getenv("TRUSTKIT_BATCHES"); forced && *forced)
    return *forced == 'r' ? Bundling::kByRank : *forced == 't' ? Bundling::kByTree : Bundling::kNone;
  const double miss = entries > kCachedEntries ? kMissCost : 0, row_share = double(block.rows) / entries;
  double by_rank = 0, by_tree = 0, traversal = 0, pivot = 0;
  for (i64 sample = 0; sample < samples; ++sample) {
    const i64 entry = block.offsets[0] + spread_sample(sample, samples, entries);
    const i64 u = block.row_of(entry);
    const i32 v = block.ids[entry];
    const double member = kBundleMemberCost + miss + kBundleProbeCost * block.length(v);
    const bool is_near = !is_small && is_named_earlier_in_bundle(task, u, v);
    by_rank += kBundleEntryCost + kRankRowCost * row_share + (is_near ? 0 : member);
    by_tree += kBundleEntryCost + kTreeRowCost * row_share * task.splits +
               (names(block, block.end(u)[-1], v) ? 0 : kUnsharedWithSiblings * member);
    traversal += kTraversalEntryCost + (is_near ? 0 : miss) + kTraversalProbeCost * block.length(v);
    pivot += kIndexedEntryCost + kIndexedProbeCost * (entry - block.offsets[u]);
  }
  if (is_small) by_rank = by_tree;
  if (std::min(by_rank, by_tree) >= std::min(traversal, pivot)) return Bundling::kNone;
  return by_rank < by_tree ? Bundling::kByRank : Bundling::kByTree;
}

Bundling bundling_of(ThreadPool& pool, const Task& task) {
  const Bundling plan = plan_bundles(task);
  return plan == Bundling::kNone || has_row_too_long(pool, task.table) ? Bundling::kNone : plan;
}

std::optional<Buffer<i32>> rows_to_bundle(ThreadPool& pool, const Task& task) {
  const Bundling plan = bundling_of(pool, task);
  if (plan == Bundling::kNone) return std::nullopt;
  return (plan == Bundling::kByRank ? rows_by_rank : rows_by_tree)(pool, task);
}

}  // namespace trustkit
