// The two ways to count a task, and the choice between them.
//
// The traversal is the paper's: mark N(u), then look up every neighbour of every v in N(u). It
// needs no index. The pivot marks N(v) for the middle vertex and looks up only the part of N(u)
// ranked above v, which on skewed graphs is several times less. Hubs are taken out of the pivot's
// work by bit planes (hubs.cpp). Both need rows sorted and ids ranked by degree.
#include "panel.hpp"

namespace trustkit {
namespace {

constexpr i64 kWordsPerStore = 16;  // a fill clears about this many words for the price of one id

i64 mark_words(const Task& task) { return task.table.rows / 32 + 1; }

}  // namespace

// Transposing costs about as much as 24 probes an edge. That never repays on grid3d (3 probes an
// edge) or random (10), and does on every social graph tried (30 to 300).
bool pivot_pays(const Task& task) {
  constexpr i64 kSamples = 2048, kProbesPerEntry = 24;
  const i64 entries = task.walk.entries(), stride = std::max<i64>(entries / kSamples, 1);
  i64 sampled = 0, probes = 0;
  for (i64 k = 0; k < entries; k += stride, ++sampled) probes += task.scan.length(task.walk.begin(0)[k]);
  return probes > kProbesPerEntry * sampled;
}

u64 count_by_traversal(Team& team, const Loops& loops, const Task& task) {
  std::vector<Buffer<u32>> marks(team.threads());
  return sum_over_rows(team, task.walk, [&](i64 begin, i64 end, int worker) {
    return loops.traverse_rows(task, begin, end, marks[worker].at_least(mark_words(task)));
  });
}

u64 count_by_pivot(Team& team, const Loops& loops, const Task& task) {
  const HubPlan hubs = plan_hubs(task);
  const Buffer<u32> skipped(hubs.rows);
  const u64 at_hubs = count_hubs(team, loops, task, hubs, skipped.data());

  const auto bounds = panel_bounds(task, team.threads(), hubs.rows, skipped.data());
  std::vector<Panel<Span>> panels(team.threads());
  std::vector<Buffer<u32>> all_marks(team.threads());
  return at_hubs + team.sum_ranges(bounds.size() - 1, 1, [&](i64 item, i64, int worker) {
    const i64 begin = bounds[item], end = bounds[item + 1];
    const i64 lowest_probed = end <= hubs.rows ? i64{hubs.planes} * kPlaneIds : 0;
    u32* marks = all_marks[worker].at_least(mark_words(task));
    u64 found = 0;
    panels[worker].index(task, begin, end, hubs.rows, skipped.data());
    panels[worker].each_middle(team, task.scan, [&](i64 v, const Span* first, const Span* last) {
      const i32 *row_begin = task.scan.begin(v), *row_end = task.scan.end(v), *w = row_end;
      for (; w > row_begin && w[-1] >= lowest_probed; --w) marks[w[-1] >> 5] |= 1u << (w[-1] & 31);
      found += loops.count_spans(task.table.begin(begin), first, last, marks);
      if (v / 32 < kWordsPerStore * (row_end - w)) std::fill(marks + (*w >> 5), marks + (row_end[-1] >> 5) + 1, 0);
      else
        for (; w < row_end; ++w) marks[*w >> 5] = 0;
    });
    return found;
  });
}

}  // namespace trustkit
