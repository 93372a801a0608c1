// The number of triangles at each edge, by either method.
//
// A thread owns the table and walk entries of the rows u that it works on. The scan entries, of the
// rows v, are shared between threads.
#include "panel.hpp"

namespace trustkit {

// For sparse graphs, where few rows close any triangle: the fast count finds those that do, and
// only they are gone through again.
void support_by_traversal(ThreadPool& pool, const Loops& loops, const Task& task, Hits hits) {
  std::vector<Buffer<u32>> all_marks(pool.threads()), all_slots(pool.threads());
  sum_over_rows(pool, task.walk, [&](i64 begin, i64 end, int worker) {
    u32* marks = all_marks[worker].at_least(mark_words(task.table.rows));
    u32* slots = all_slots[worker].at_least(task.table.rows);
    for (i64 u = task.first_row_from(begin); u < end; u += task.splits) {
      if (!loops.traverse_rows(task, u, u + 1, marks)) continue;
      const i64 first = task.table.offsets[u], last = task.table.offsets[u + 1];
      for (i64 k = first; k < last; ++k) slots[task.table.ids[k]] = static_cast<u32>(k - first + 1);
      for (i64 edge = task.walk.offsets[u]; edge < task.walk.offsets[u + 1]; ++edge) {
        const i32 v = task.walk.ids[edge];
        for (i64 k = task.scan.offsets[v]; k < task.scan.offsets[v + 1]; ++k)
          if (const u32 slot = slots[task.scan.ids[k]])
            ++hits.table[first + slot - 1], ++hits.walk[edge], atomic_add(hits.scan[k], 1u);
      }
      for (i64 k = first; k < last; ++k) slots[task.table.ids[k]] = 0;
    }
    return u64{0};
  });
}

void support_by_pivot(ThreadPool& pool, const Loops& loops, const Task& task, Hits hits) {
  const auto bounds = panel_bounds(task, pool.threads(), 0, nullptr);
  std::vector<Panel<TracedSpan>> panels(pool.threads());
  std::vector<Buffer<u32>> all_slots(pool.threads());
  std::vector<std::mutex> row_locks(kSupportRowLocks);
  pool.for_items(bounds.size() - 1, [&](i64 item, int worker) {
    const i64 begin = bounds[item];
    u32* slots = all_slots[worker].at_least(task.table.rows);
    panels[worker].index(task, begin, bounds[item + 1], 0, nullptr);
    panels[worker].each_middle(pool, task.scan, [&](i64 v, const TracedSpan* first, const TracedSpan* last) {
      const i32* row = task.scan.begin(v);
      const i64 length = task.scan.length(v);
      u32* row_hits = hits.scan + task.scan.offsets[v];
      for (i64 k = 0; k < length; ++k) slots[row[k]] = 1;
      alignas(64) u32 hub_marks[kHubIds / 32] = {};
      for (i64 k = 0; k < length && row[k] < kHubIds; ++k) hub_marks[row[k] >> 5] |= 1u << (row[k] & 31);
      loops.tally_spans(task.table.begin(begin), first, last, hub_marks, slots, hits.table + task.table.offsets[begin],
                        hits.walk + task.walk.offsets[begin]);
      const std::lock_guard lock(row_locks[v % row_locks.size()]);
      for (i64 k = 0; k < length; ++k) row_hits[k] += std::exchange(slots[row[k]], 0) - 1;
    });
  });
}

}  // namespace trustkit
