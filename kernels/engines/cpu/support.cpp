// The number of triangles at each edge by either method, and at each vertex by the traversal.
//
// A thread owns the table and walk entries of the rows u that it works on. The scan entries, of the
// rows v, are shared between threads.
#include "each_triangle.hpp"
#include "sums.hpp"

namespace trustkit {
namespace {

template <class Out>
struct TallySink : BaseSink<u8, Out> {
  using BaseSink<u8, Out>::BaseSink;
  using Scan = u32;
  using Walk = u32;

  Scan open(i64, i32) const { return 0; }
  Walk begin(i32, i32, i64) const { return 0; }
};

struct SupportSink : TallySink<u32> {
  using TallySink::TallySink;
  static constexpr bool kWritesScan = true;

  [[gnu::always_inline]] void prefetch(i64 table_entry, u32 length, i64 walk_entry) const {
    fetch(at.table + table_entry, length), __builtin_prefetch(at.walk + walk_entry);
  }
  void add(Walk& walk, i64 entry, Scan& scan) { ++at.table[entry], ++walk, ++scan; }
  void end(Walk& walk, i32, i32, i64 entry) { at.walk[entry] += walk; }
  void close(Scan& scan, i64 entry, i32) { at.scan[entry] += scan; }
};

struct VertexCountSink : TallySink<i64> {
  VertexSums<i64> at_v, at_w;

  VertexCountSink(const Task& task, const Arrays& arrays)
      : TallySink(task, arrays), at_v(arrays.walk, task.walk.rows), at_w(arrays.scan, task.scan.rows) {}

  void add(Walk& walk, i64, Scan& scan) { ++walk, ++scan; }
  void end(Walk& walk, i32 u, i32 v, i64) { at.table[u] += walk, at_v.add(v, walk); }
  void close(Scan& scan, i64, i32 w) { at_w.add(w, scan); }
  void finish() { at_v.finish(), at_w.finish(); }
};

}  // namespace

void vertex_counts_by_traversal(ThreadPool& pool, const Loops& loops, const Task& task, VertexCounts at) {
  each_by_traversal<VertexCountSink>(pool, loops, task, {nullptr, nullptr, nullptr, at.u, at.v, at.w});
}

void support_by_traversal(ThreadPool& pool, const Loops& loops, const Task& task, Hits hits) {
  each_by_traversal<SupportSink>(pool, loops, task, {nullptr, nullptr, nullptr, hits.table, hits.walk, hits.scan});
}

void support_by_pivot(ThreadPool& pool, const Loops& loops, const Task& task, Hits hits) {
  if (const auto rows = rows_to_bundle(pool, task)) return support_by_bundles(pool, loops, task.table, *rows, hits);
  if (private_ids(task.walk, pool.threads()) < task.table.rows)  // the vector loop needs a slot for every vertex
    return each_by_pivot<SupportSink>(pool, loops, task, {nullptr, nullptr, nullptr, hits.table, hits.walk, hits.scan});
  const auto bounds = panel_bounds(task, pool.threads(), 0, nullptr);
  auto panels = Panel<TracedSpan>::for_each_thread(pool, task);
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
