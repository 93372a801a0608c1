// Turns round the edges u->v whose v is one of the first rows, for a plain count. engines/gpu/turn.py says why.
#include "row_lists.cuh"
#include "task.cuh"

// A warp takes a row, and calls visit(v, the row, the place of v in its walk) for each edge that is turned.
template <class Visit>
__device__ inline void for_each_turned(const Task& task, i32 rows, Visit visit) {
  for (i64 u = warp_in_grid(); u < rows; u += warps_in_grid()) {
    const RowWork row = task.takes(i32(u)) ? task.work(i32(u)) : RowWork{};
    if (!row.length()) continue;
    for (u32 k = lane(); k < row.walk.length; k += kLanes) {
      const i32 v = task.walk.ids[row.walk.begin + k];
      if (v >= task.turned_below(i32(u))) break;
      visit(v, row, k);
    }
  }
}

__global__ void count_turned(TASK_PARAMETERS, i32 rows, Global<u32> counts) {
  for_each_turned({TASK_ARGUMENTS}, rows, [&](i32 v, RowWork, u32) { atomicAdd(&counts[v], 1u); });
}

// Gives each v the part of each row u that could be in its list. `ends` counts down to where each v's parts begin.
__global__ void place_turned(TASK_PARAMETERS, i32 rows, Global<u32> ends, Global<u64> parts) {
  const Task task{TASK_ARGUMENTS};
  for_each_turned(task, rows, [&](i32 v, RowWork row, u32 k) {
    const u32 before = task.table_is_walk ? k + 1 : count_below(task.table.ids, row.table, v + task.diagonal);
    parts[atomicAdd(&ends[v], ~0u) - 1] = Span{row.table.begin, before}.pack();
  });
}

// Cuts each v's parts into stretches, and lists each stretch as a row of another task: its table is v's list. The first
// stretch of v is row v + begins[v] / kLongestWarpRow, which leaves room for all the stretches before it.
__global__ void __launch_bounds__(kRowThreads)
    list_stretches(TASK_PARAMETERS, Global<const u32> begins, Global<u64> tables, Global<u64> walks, LIST_PARAMETERS) {
  const Task task{TASK_ARGUMENTS};
  const auto first_stretch = [&](i32 v) { return v + begins[v] / kLongestWarpRow; };
  const i32 stretch = i32(thread_in_grid());
  i32 v = 0;
  for (i32 high = task.turned_rows - 1; v < high;) {
    const i32 middle = high - (high - v) / 2;
    if (first_stretch(middle) <= stretch) v = middle;
    else high = middle - 1;
  }
  const Span list = task.scan.span(v, v < task.leading_rows), parts{begins[v], begins[v + 1] - begins[v]};
  // A list that needs a block's table takes several stretches at once, so that each of its threads has some parts.
  const u32 together = list.length > kLongestWarpRow ? kStretchesPerBlock : 1, number = stretch - first_stretch(v);
  const bool has_parts = number % together == 0 && number * kLongestWarpRow < parts.length;
  const RowWork row{list, has_parts ? parts.part(number * kLongestWarpRow, together * kLongestWarpRow) : Span{}};
  if (row.length()) tables[stretch] = row.table.pack(), walks[stretch] = row.walk.pack();
  RowLists{LIST_ARGUMENTS}.add(row.length(), stretch, row.length());
}
