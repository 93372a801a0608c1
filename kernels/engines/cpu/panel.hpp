// The pivot's index, built for one panel of rows at a time.
//
// For each middle vertex v it lists the spans to scan: for every u -> v in the panel, the part of
// N(u) ranked above v. A thread owns its panel, so the index needs no atomics and holds only a part of
// the graph. A v beyond the private ids seldom comes twice in a panel, so its spans are not grouped.
#pragma once

#include <type_traits>

#include "kernels.hpp"

namespace trustkit {

// Rows in ranges of equal entries, so that dense rows can neither unbalance threads nor delay a Ctrl-C.
template <class Body>
u64 sum_over_rows(ThreadPool& pool, const Block& block, Body body, i64 grain = kEntryGrain) {
  const auto row_at = [&](i64 entry) {
    return std::lower_bound(block.offsets, block.offsets + block.rows, block.offsets[0] + entry) - block.offsets;
  };
  return pool.sum_ranges(block.entries(), grain,
                         [&](i64 begin, i64 end, int worker) { return body(row_at(begin), row_at(end), worker); });
}

// Row boundaries that give each thread several panels of similar work.
inline std::vector<i64> panel_bounds(const Task& task, int threads, i64 skipped_per_row_until, const u32* skipped) {
  constexpr i64 kLargestPanel = 1 << 30;  // spans count in 32 bits
  const auto work_of = [&](i64 u) {
    const i64 skip = u < skipped_per_row_until ? skipped[u] : 0;
    const i64 walked = std::max<i64>(task.walk.length(u) - skip, 0);
    return kPanelStride * (1 + walked + walked * (task.table.length(u) - skip) / kProbesPerEntry);
  };
  const i64 rows = task.table.rows;
  i64 total = 0;
  for (i64 u = 0; u < rows; u += kPanelStride) total += work_of(u);
  const i64 largest = std::clamp(private_ids(task.walk, threads) / 2, kUsualPanel, kLargestPanel);
  const i64 usual = std::clamp(total / (threads * kPanelsPerThread) + 1, kSmallestPanel, largest);
  // Where there are many panels, the last ones taper, so that no thread is left with a whole one while the others idle.
  const i64 least = threads > 1 && usual == largest ? usual / kPanelTaper : usual;
  // Below the hubs' planes, rows are short and lead to long lists, which every panel marks again. Fewer panels pay.
  const i64 past_planes =
      std::max(std::min(task.walk.entries() / (threads * kEntriesPerPanelEntry), kLongPanel), usual);
  std::vector<i64> bounds{0};
  i64 work = 0;
  for (i64 u = 0; u < rows; u += kPanelStride) {
    const i64 next = std::min(u + kPanelStride, rows);
    const auto spanned = [&](const Block& block) { return block.offsets[next] - block.offsets[bounds.back()]; };
    work += work_of(u);
    const bool is_past_planes = skipped_per_row_until && bounds.back() >= skipped_per_row_until;
    const i64 target = std::clamp(total / (threads * kPanelsPerThread), least, is_past_planes ? past_planes : usual);
    if (work >= target || next == rows || std::max(spanned(task.table), spanned(task.walk)) >= kLargestPanel) {
      bounds.push_back(next);
      total -= std::exchange(work, 0);
    }
  }
  return bounds;
}

template <class AnySpan>
class Panel {
 public:
  static std::vector<Panel> for_each_thread(ThreadPool& pool, const Task& task) {
    std::vector<Panel> panels(pool.threads());
    for (Panel& panel : panels) panel.most_grouped_ = private_ids(task.walk, pool.threads());
    return panels;
  }

  // The first skipped[u] ids of the rows before `skipped_rows` are left out.
  void index(const Task& task, i64 begin, i64 end, i64 skipped_rows, const u32* skipped) {
    const i64 grouped = grouped_ = std::min(end, most_grouped_);
    u32* ends = ends_.at_least(most_grouped_ + 1);
    std::fill_n(ends, grouped + 1, 0);
    each_span<false>(task, begin, end, skipped_rows, skipped,
                     [&](i64 v, u32, u32, u32, u32) { ++ends[std::min(v, grouped)]; });
    i32* loose = loose_middles_.at_least(ends[grouped]);
    u32 total = 0;
    for (i64 v = 0; v <= grouped; ++v) total += std::exchange(ends[v], total);
    AnySpan* spans = spans_.at_least(i64{total} + kSpanLookahead);
    std::fill_n(spans + total, kSpanLookahead, AnySpan{});
    each_span<true>(task, begin, end, skipped_rows, skipped,
                    [&](i64 v, u32 start, u32 length, [[maybe_unused]] u32 entry, [[maybe_unused]] u32 u) {
                      if (v >= grouped) *loose++ = static_cast<i32>(v), v = grouped;
                      AnySpan& span = spans[ends[v]++];
                      if constexpr (std::is_same_v<AnySpan, TracedSpan>) span = {start, length, entry};
                      else if constexpr (std::is_same_v<AnySpan, OwnedSpan>) span = {start, length, u};
                      else if constexpr (std::is_same_v<AnySpan, WholeSpan>) span = {start, length, entry, u};
                      else span = {start, length};
                    });
  }

  // Calls visit(v, first span, last span) for each middle vertex that has any.
  template <class Visit>
  void each_middle(ThreadPool& pool, const Block& scan, Visit visit) const {
    u32 first = 0;
    for (i64 v = 0; v < grouped_ && !pool.stopping(); first = ends_[v++]) {
      if (ends_[v] == first) continue;
      if (v + kScanRowsAhead < grouped_) __builtin_prefetch(scan.end(v + kScanRowsAhead) - 1);
      if (scan.length(v)) visit(v, spans_.data() + first, spans_.data() + ends_[v]);
    }
    const i32* middles = loose_middles_.data();
    for (i64 k = 0, count = ends_[grouped_] - first; k < count && !pool.stopping(); ++k) {
      if (k + kOffsetAhead < count) {
        __builtin_prefetch(scan.offsets + middles[k + kOffsetAhead]);
        prefetch_list(scan.begin(middles[k + kScanRowsAhead]), scan.length(middles[k + kScanRowsAhead]));
      }
      if (scan.length(middles[k])) visit(middles[k], spans_.data() + first + k, spans_.data() + first + k + 1);
    }
  }

 private:
  // Returns the first id that reaches `limit`. It is seldom more than a few ids on, and those are passed without a
  // branch.
  static const i32* first_from(const i32* at, const i32* last, i32 limit) {
    for (int below = 4; below == 4 && last - at >= 4; at += below)
      below = (at[0] < limit) + (at[1] < limit) + (at[2] < limit) + (at[3] < limit);
    while (last - at < 4 && at < last && *at < limit) ++at;
    return at;
  }

  // Between two blocks a span's length takes a merge, which is spared if only the middle vertices are wanted.
  template <bool kHasLengths, class Emit>
  static void each_span(const Task& task, i64 begin, i64 end, i64 skipped_rows, const u32* skipped, Emit emit) {
    const i32 *table_base = task.table.begin(begin), *walk_base = task.walk.begin(begin);
    const bool one_block = task.table.same_as(task.walk) && task.diagonal == 0;
    for (i64 u = task.first_row_from(begin); u < end; u += task.splits) {
      const i32 *first = task.table.begin(u) + (u < skipped_rows ? skipped[u] : 0), *last = task.table.end(u);
      const u32 start = static_cast<u32>(first - table_base);
      if (one_block) {
        for (i64 k = 1; k < last - first; ++k) emit(first[k], start, k, start + k, u);
        continue;
      }
      if (first == last) continue;
      const i32 *cut = first, *walk_end = task.walk.end(u);
      for (const i32* v = std::upper_bound(task.walk.begin(u), walk_end, *first - task.diagonal); v < walk_end; ++v) {
        if constexpr (kHasLengths) cut = first_from(cut, last, *v + task.diagonal);
        emit(*v, start, cut - first, v - walk_base, u);
      }
    }
  }

  Buffer<u32> ends_;
  Buffer<AnySpan> spans_;
  Buffer<i32> loose_middles_;
  i64 most_grouped_ = 0, grouped_ = 0;
};

}  // namespace trustkit
