// The listed rows: hash table[u], and probe it with scan[v] for each v in walk[u].
//
// The rows that are read most are then those of high degree, which lie together at the start of the
// block and stay in the cache. turn.cu has the same kernels hash v instead, where that pays.
#include "probe.cuh"
#include "row_lists.cuh"
#include "sinks.cuh"
#include "task.cuh"
#include "team.cuh"

// A row for each group of lanes, so that short rows fill a warp together. Each has its own region of
// the warp's table. Only groups of a whole warp have rows longer than themselves.
template <class Memory, class Sink>
__device__ inline void intersect_in_groups(const Task& task, const ScanVectors& scan, LaneGroup group, i32 u,
                                           RowWork row, const Memory& memory, Sink& sink) {
  const PairTable table{memory.slots, threadIdx.x >> group.bits, kWarpBucketBits - 5 + group.bits};
  const Global<const i32> members = task.table.ids + row.table.begin;
  u32 k = group.rank();
  const i32 member = k < row.table.length ? i32(members[k]) : 0;
  i32 v = 0;
  const auto next_list = [&] { return k < row.walk.length ? task.list_to_probe(u, row.walk.begin + k, v) : Span{}; };
  Span list = next_list();  // on its way while the table is built

  __syncwarp();  // the previous tables are no longer being read
  memory.template clear<1 << kWarpBucketBits, kLanes>(WarpTeam::in_block() << kWarpBucketBits, lane());
  __syncwarp();  // the tables are empty
  const u32 slot = k < row.table.length ? memory.insert(table, member, k) : 0;
#pragma unroll 1
  for (u32 more = k + kLanes; more < row.table.length; more += kLanes) memory.insert(table, members[more], more);
  __syncwarp();  // the tables are whole

  u32 at_u = 0;
  for (;; list = next_list()) {
    const u32 found =
        probe_lists(scan, task.walk.ids, list, {u, row.table.begin, row.walk.begin + k}, table, memory, sink);
    at_u += found;
    if (found) sink.credit_walk(row.walk.begin + k, v, found);
    if (!any_lane((k += kLanes) < row.walk.length)) break;
  }
  sink.credit_total(at_u);
  if constexpr (!Sink::kTotalOnly && !Sink::kTakesTriangles) {
#pragma unroll 1
    for (k = group.rank(); k < row.table.length; k += kLanes) {
      const i32 w = k < kLanes ? member : i32(members[k]);
      if (const u32 at_w = memory.hits_at(k < kLanes ? slot : table.find(w)))
        sink.credit_table(row.table.begin + k, w, at_w);
    }
  }
  if constexpr (Sink::kCreditsRow)
    if (at_u = group.sum(at_u); at_u && group.rank() == 0) sink.credit_row(u, at_u);
  tally::task_done();
}

// Warps take the lists' rows in turn, the longest class first.
template <class Sink>
__global__ void __launch_bounds__(kGroupThreads, resident_blocks(kGroupThreads, Sink::kTotalOnly))
    intersect_groups(TASK_PARAMETERS, VECTOR_PARAMETERS, LIST_PARAMETERS, SINK_PARAMETERS) {
  using Memory = ProbeMemory<Sink, kGroupThreads / kLanes << kWarpBucketBits, kGroupThreads>;
  __shared__ __align__(16) Shared<u32, Memory::kWords> shared;
  const Memory memory(shared + 0);
  const Task task{TASK_ARGUMENTS};
  const RowLists lists{LIST_ARGUMENTS};
  Sink sink(SINK_ARGUMENTS);
  u32 turn = u32(warp_in_grid());
#pragma unroll 1
  for (int row_class = kWarpClass; row_class >= 0; --row_class) {
    const LaneGroup group{smaller(kSmallestGroupBits + row_class, 5)};
    const u32 size = u32(lists.sizes[row_class]), groups = kLanes >> group.bits,
              turns = (size + groups - 1) >> (5 - group.bits);
    for (; turn < turns; turn += u32(warps_in_grid())) {
      const u32 item = turn * groups + group.index();
      const i32 u = item < size ? i32(lists.of(row_class)[item]) : 0;
      intersect_in_groups(task, {VECTOR_ARGUMENTS}, group, u, item < size ? task.work(u) : RowWork{}, memory, sink);
    }
    turn -= turns;
  }
  sink.finish();
}

// A block hashes the table entries `members`, and probes them from the entries `walk`. Those are dealt
// to the warps in turn, since the lists grow along a row.
template <class Memory, class Sink>
__device__ inline void intersect_in_block(const Task& task, const ScanVectors& scan, i32 u, Span members, Span walk,
                                          bool is_slice, const Memory& memory, Sink& sink) {
  const PairTable table{memory.slots, 0, kBlockBucketBits};
  const Global<const i32> ids = task.table.ids + members.begin;
  __syncthreads();  // the previous table is no longer being read
  memory.template clear<1 << kBlockBucketBits, kLongThreads>(0, threadIdx.x);
  __syncthreads();  // the table is empty
  for (u32 k = threadIdx.x; k < members.length; k += kLongThreads) memory.insert(table, ids[k], k);
  __syncthreads();  // the table is whole
  for (u32 k = lane() * (kLongThreads / kLanes) + WarpTeam::in_block(); any_lane(k < walk.length); k += kLongThreads) {
    i32 v = 0;
    Span list = k < walk.length ? task.list_to_probe(u, walk.begin + k, v) : Span{};
    if (is_slice) {
      list.length = count_below(task.scan.ids, list, ids[members.length - 1] + 1);
      list = list.without_first(count_below(task.scan.ids, list, ids[0]));
    }
    const u32 found = probe_lists(scan, task.walk.ids, list, {u, members.begin, walk.begin + k}, table, memory, sink);
    sink.credit_total(found);
    if (found) sink.credit_walk(walk.begin + k, v, found);
    if constexpr (Sink::kCreditsRow)
      if (const u32 at_u = LaneGroup{5}.sum(found); at_u && lane() == 0) sink.credit_row(u, at_u);
  }
  if constexpr (!Sink::kTotalOnly && !Sink::kTakesTriangles) {
    __syncthreads();  // every hit is counted
    for (u32 k = threadIdx.x; k < members.length; k += kLongThreads)
      if (const u32 at_w = memory.hits_at(table.find(ids[k]))) sink.credit_table(members.begin + k, ids[k], at_w);
  }
  tally::task_done();
}

// A row too long for the table is hashed in slices, each against its own range of ids in the lists.
// A walk too long for the hit counters is taken in stretches.
template <class Sink>
__global__ void __launch_bounds__(kLongThreads, resident_blocks(kLongThreads, Sink::kTotalOnly))
    intersect_long_rows(TASK_PARAMETERS, VECTOR_PARAMETERS, LIST_PARAMETERS, SINK_PARAMETERS) {
  using Memory = ProbeMemory<Sink, 1 << kBlockBucketBits, kLongThreads>;
  constexpr u32 kSlice = 1 << (kBlockBucketBits - 1);
  __shared__ __align__(16) Shared<u32, Memory::kWords> shared;
  const Memory memory(shared + 0);
  const Task task{TASK_ARGUMENTS};
  const RowLists lists{LIST_ARGUMENTS};
  Sink sink(SINK_ARGUMENTS);
  for (u32 item = blockIdx.x; item < lists.sizes[kBlockClass]; item += gridDim.x) {
    const i32 u = lists.of(kBlockClass)[item];
    const RowWork row = task.work(u);
    for (u32 first = 0; first < row.table.length; first += kSlice)
      for (u32 k = task.table_is_walk ? first : 0; k < row.walk.length; k += kLongestStretch)
        intersect_in_block(task, {VECTOR_ARGUMENTS}, u, row.table.part(first, kSlice),
                           row.walk.part(k, kLongestStretch), row.table.length > kSlice, memory, sink);
  }
  sink.finish();
}
