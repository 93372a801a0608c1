// A thread for each row. It lists the row for the hash tables, unless that is so short that building
// one would cost more than looking up each of its wedges in the middle vertex's own row.
#include "filter.cuh"
#include "joined.cuh"
#include "row_lists.cuh"
#include "sinks.cuh"
#include "task.cuh"

// Rows of a few ids, which stay in registers. A hub is one bit of v's bit row. Other ids are compared
// with the whole of a short list, and searched for in a longer one.
struct TinyRows {
  static constexpr u32 kLongest = kTinyRow;
  static constexpr bool kTakesWholeWarp = false;

  template <class Sink>
  __device__ static void intersect(const Task& task, Global<const u32>, i32 u, RowWork row, Sink& sink) {
    using Word = HubWord<Sink::kCreditsScan>;
    if (Sink::kTotalOnly && task.turned_rows)
      row.walk = row.walk.without_first(count_below(task.walk.ids, row.walk, task.turned_below(u)));
    const Global<const i32> table = task.table.ids + row.table.begin, walk = task.walk.ids + row.walk.begin;
    i32 w[kTinyRow], coming[kTinyRow];
    u32 at_w[kTinyRow] = {}, at_u = 0;
    for (int j = 0; j < kTinyRow; ++j) w[j] = j < row.table.length ? i32(table[j]) : kNoId;
    for (int k = 0; k < kTinyRow; ++k) coming[k] = k < row.walk.length ? i32(walk[k]) : 0;
#pragma unroll 1
    for (u32 k = 0; k < row.walk.length; ++k) {
      const i32 v = coming[0], end = v + task.diagonal, hubs = v < task.leading_rows ? task.hubs : 0;
      for (int next = 1; next < kTinyRow; ++next) coming[next - 1] = coming[next];
      u32 at_v = 0;
      const auto credit = [&](int j, auto scan_entry) {
        ++at_v, ++at_w[j];
        if constexpr (Sink::kTakesTriangles)
          sink.take({u, v, w[j], row.table.begin + j, row.walk.begin + k, scan_entry()});
        else if constexpr (Sink::kCreditsScan) sink.credit_scan(scan_entry());
      };
      bool has_others = true;
      if (w[0] < hubs) {
        has_others = false;
#pragma unroll
        for (int j = 0; j < kTinyRow; ++j) {
          has_others |= w[j] >= hubs && w[j] < end;
          if (w[j] >= smaller(hubs, end)) continue;
          const u32 word = task.bit_row(v)[Word::index(w[j])], bit = Word::bit(w[j]);
          if (word & bit) credit(j, [&] { return task.scan.offsets[v] + Word::position(word, bit); });
        }
      }
      const Span list = has_others ? task.scan_list(v, hubs) : Span{};
      if (list.length > kTinyRow) {
#pragma unroll
        for (int j = 0; j < kTinyRow; ++j)
          if (w[j] >= hubs && w[j] < end)
            if (const i64 entry = find_sorted(task.scan.ids, {list.begin, list.begin + list.length}, w[j]); entry >= 0)
              credit(j, [&] { return entry; });
      } else {
        const Global<const i32> ids = task.scan.ids + list.begin;
        i32 id[kTinyRow];
        for (int at = 0; at < kTinyRow; ++at) id[at] = at < list.length ? i32(ids[at]) : -1;
#pragma unroll
        for (int j = 0; j < kTinyRow; ++j) {
          bool hit = false;
          u32 below = 0;
          for (int at = 0; at < kTinyRow; ++at) hit |= id[at] == w[j], below += u32(id[at]) < u32(w[j]);
          if (hit) credit(j, [&] { return list.begin + below; });
        }
      }
      at_u += at_v;
      if (at_v) sink.credit_walk(row.walk.begin + k, v, at_v);
    }
    for (int j = 0; j < kTinyRow; ++j)
      if (at_w[j]) sink.credit_table(row.table.begin + j, w[j], at_w[j]);
    if (at_u) sink.credit_row(u, at_u);
    sink.credit_total(at_u);
  }
};

// For graphs where hardly any wedge closes: only a wedge that passes v's filter is searched for. The
// row is kept in shared memory, since so many threads' rows would not stay in the L1.
struct FilteredRows {
  static constexpr u32 kLongest = kFilteredRow;
  static constexpr bool kTakesWholeWarp = false;

  template <class Sink>
  __device__ static void intersect(const Task& task, Global<const u32> filters, i32 u, RowWork row, Sink& sink) {
    __shared__ Shared<i32, (kFilteredRow + 1) * kRowThreads> shared;
    const SharedSlice<i32> kept = shared + threadIdx.x;
    for (u32 j = 0; j < row.table.length + task.table_is_walk; ++j)
      kept[j * kRowThreads] = task.table.ids[row.table.begin + j];
    for (u32 k = 0; k < row.walk.length; ++k) {
      const i32 v = task.table_is_walk ? i32(kept[(k + 1) * kRowThreads]) : i32(task.walk.ids[row.walk.begin + k]);
      const Filter filter{load_vector<4>(filters + 4 * i64(v))};
      const u32 wedges = task.table_is_walk ? k + 1 : row.table.length;
      u32 passed = 0;  // the last wedge is in the lowest bit
      for (u32 j = 0; j < wedges; ++j) passed = 2 * passed + filter.may_hold(kept[j * kRowThreads]);
      for (; passed; passed &= passed - 1) {
        const u32 j = wedges - __ffs(passed);
        const i32 w = kept[j * kRowThreads];
        const i64 entry = w < v + task.diagonal ? find_sorted(task.scan.ids, row_range(task.scan, v), w) : -1;
        if (entry < 0) continue;
        sink.take({u, v, w, row.table.begin + j, row.walk.begin + k, entry});
        sink.credit_total(1), sink.credit_row(u, 1), sink.credit_scan(entry);
        sink.credit_table(row.table.begin + j, w, 1), sink.credit_walk(row.walk.begin + k, v, 1);
      }
    }
  }
};

// For short lists that are near each other in memory: the warp deals its rows' edges to its lanes, and each merges
// two lists. It starts from their ends, since the ids that a row shares with its neighbours are its nearest.
// Entries are numbered in 32 bits, which saves a third of the instructions. The host checks that they fit.
struct MergedRows {
  static constexpr u32 kLongest = kMergedRow;
  static constexpr bool kTakesWholeWarp = true;

  template <class Sink>
  __device__ static void intersect(const Task& task, Global<const u32>, i32 own_row, RowWork row, Sink& sink) {
    __shared__ __align__(16) Shared<u32, kRowThreads / kLanes * JoinedLists::kSharedWords> shared;
    const JoinedLists edges(shared + WarpTeam::in_block() * JoinedLists::kSharedWords, row.walk.length);
    const u32 table_begin = u32(row.table.begin);
    const Vector<u32, 4> own{u32(own_row), u32(row.walk.begin) - edges.start, table_begin,
                             table_begin + row.table.length};
    edges.for_each(own, [&](u32 item, u32, Vector<u32, 4> note) {
      if (item >= edges.total) return;
      const u32 walk_entry = note.at[1] + item;
      const i32 u = note.at[0], v = task.walk.ids[walk_entry];
      // Each list has the entries from its begin up to, but not including, its end left to merge.
      const u32 our_begin = note.at[2], our_end = task.table_is_walk ? walk_entry : note.at[3];
      const u32 their_begin = u32(task.scan.offsets[v]), their_end = u32((task.scan.offsets + 1)[v]);
      const Global<const i32> our_last = task.table.ids + -1, their_last = task.scan.ids + -1;
      u32 ours = our_end, theirs = their_end, steps = 0;
      for (; ours != our_begin && theirs != their_begin; ++steps) {
        const i32 w = our_last[ours], id = their_last[theirs];
        if (!Sink::kTotalOnly && w == id) {
          sink.take({u, v, w, ours - 1, walk_entry, theirs - 1});
          sink.credit_table(ours - 1, w, 1), sink.credit_scan(theirs - 1);
        }
        ours -= w >= id, theirs -= id >= w;
      }
      const u32 at_v = (our_end - ours) + (their_end - theirs) - steps;  // Only a match moves both lists.
      sink.credit_total(at_v);
      if (at_v) sink.credit_walk(walk_entry, v, at_v), sink.credit_row(u, at_v);
    });
  }
};

template <class Short, class Sink>
__global__ void __launch_bounds__(kRowThreads, resident_blocks(kRowThreads))
    take_rows(TASK_PARAMETERS, Global<const u32> filters, i32 first_row, i32 rows, LIST_PARAMETERS, SINK_PARAMETERS) {
  const Task task{TASK_ARGUMENTS};
  Sink sink(SINK_ARGUMENTS);
  const u32 item = blockIdx.x * kRowThreads + threadIdx.x;
  const i32 u = first_row + item;
  const RowWork row = item < rows && task.takes(u) ? task.work(u) : RowWork{};
  const u32 length = row.length();
  RowLists{LIST_ARGUMENTS}.add(length > Short::kLongest, u, length);
  const bool is_short = length && length <= Short::kLongest;
  if (is_short || Short::kTakesWholeWarp) Short::intersect(task, filters, u, is_short ? row : RowWork{}, sink);
  sink.finish();
}
