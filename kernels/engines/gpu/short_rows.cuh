// A thread for each row. It lists the row for the hash tables, unless that is so short that building
// one would cost more than looking up each of its wedges in the middle vertex's own row.
#include "filter.cuh"
#include "row_lists.cuh"
#include "sinks.cuh"
#include "task.cuh"

// Rows of a few ids, which stay in registers. A hub is one bit of v's bit row. Other ids are compared
// with the whole of a short list, and searched for in a longer one.
struct TinyRows {
  static constexpr u32 kLongest = kTinyRow;

  template <class Sink>
  __device__ static void intersect(const Task& task, Global<const u32>, i32 u, RowWork row, Sink& sink) {
    using Word = HubWord<Sink::kCreditsScan>;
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
        if constexpr (Sink::kCreditsScan) sink.credit_scan(scan_entry());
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
      const Span list = has_others ? task.scan.span(v, hubs) : Span{};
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
        sink.credit_total(1), sink.credit_row(u, 1), sink.credit_scan(entry);
        sink.credit_table(row.table.begin + j, w, 1), sink.credit_walk(row.walk.begin + k, v, 1);
      }
    }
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
  const u32 length = row.table.length && row.walk.length ? larger(row.table.length, row.walk.length) : 0;
  RowLists{LIST_ARGUMENTS}.add(length > Short::kLongest, u, length);
  if (length && length <= Short::kLongest) Short::intersect(task, filters, u, row, sink);
  sink.finish();
}
