// The two ways to count a task, and the choice between them.
//
// The traversal is the paper's: mark N(u), then look up every neighbour of every v in N(u). It
// needs no index. The pivot marks N(v) for the middle vertex and looks up only the part of N(u)
// ranked above v, which on skewed graphs is several times less. Hubs are taken out of the pivot's
// work by bit planes (hubs.cpp). Both need rows sorted and ids ranked by degree.
#include "panel.hpp"

namespace trustkit {
namespace {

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
  // Pieces of equal entries rather than equal rows, so that dense rows cannot delay a Ctrl-C.
  constexpr i64 kEntryGrain = 1 << 13;
  const Block& walk = task.walk;
  const auto row_at = [&](i64 entry) {
    return std::lower_bound(walk.offsets, walk.offsets + walk.rows, walk.offsets[0] + entry) - walk.offsets;
  };
  std::vector<Buffer<u32>> marks(team.threads());
  return team.sum_ranges(walk.entries(), kEntryGrain, [&](i64 begin, i64 end, int worker) {
    return loops.traverse_rows(task, row_at(begin), row_at(end), marks[worker].at_least(mark_words(task)));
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
      for (; w < row_end; ++w) marks[*w >> 5] = 0;
    });
    return found;
  });
}

// Adds each triangle to its three edges. table_hits and walk_hits may be one array, since a panel's
// thread owns both; scan_hits is shared between threads and must be another.
void add_support(Team& team, const Loops& loops, const Task& task, u32* table_hits, u32* walk_hits, u32* scan_hits) {
  const auto bounds = panel_bounds(task, team.threads(), 0, nullptr);
  std::vector<Panel<TracedSpan>> panels(team.threads());
  std::vector<Buffer<u32>> all_slots(team.threads());
  team.for_items(bounds.size() - 1, [&](i64 item, int worker) {
    const i64 begin = bounds[item];
    u32* slots = all_slots[worker].at_least(task.table.rows);
    panels[worker].index(task, begin, bounds[item + 1], 0, nullptr);
    panels[worker].each_middle(team, task.scan, [&](i64 v, const TracedSpan* first, const TracedSpan* last) {
      const i64 row_begin = task.scan.offsets[v], row_end = task.scan.offsets[v + 1];
      for (i64 k = row_begin; k < row_end; ++k) slots[task.scan.ids[k]] = 1;
      loops.tally_spans(task.table.begin(begin), first, last, slots, table_hits + task.table.offsets[begin],
                        walk_hits + task.walk.offsets[begin]);
      for (i64 k = row_begin; k < row_end; ++k)
        if (const u32 hits = std::exchange(slots[task.scan.ids[k]], 0) - 1) atomic_add(scan_hits[k], hits);
    });
  });
}

}  // namespace trustkit
