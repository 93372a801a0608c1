// Surveys a task, and builds the indexes that the host then chooses. None of them needs a sort.
#include "filter.cuh"
#include "task.cuh"
#include "team.cuh"

// The bands grow with the cube, since the first rows differ the most. band_starts in plan.py agrees.
__device__ inline i32 band_start(i32 band, i32 rows) {
  return i32(u64(rows) * (band * band * band) / (kSurveyBands * kSurveyBands * kSurveyBands));
}

// A block samples one band of rows, an edge from each, under one choice of hubs: none, or
// `fewest_hubs` doubled some times. It adds up the figures of Survey in plan.py, each weighted by the
// row's length. The number of scan entries whose ids fit in 16 bits follows the last block's.
__global__ void __launch_bounds__(kSurveySamples)
    survey(TASK_PARAMETERS, i32 rows, i32 fewest_hubs, i32 rows_to_turn, Global<u64> sums) {
  constexpr int kFigures = 8;
  const Task task{TASK_ARGUMENTS};
  const i32 band = blockIdx.x % kSurveyBands, choice = blockIdx.x / kSurveyBands;
  const i32 first = band_start(band, rows), first_other = choice ? fewest_hubs << (choice - 1) : 0;
  const i32 u = first + i32(u64(band_start(band + 1, rows) - first) * threadIdx.x / kSurveySamples);
  const RowWork row = task.work(u);
  u64 figures[kFigures] = {};
  if (row.table.length && row.walk.length) {
    const u64 edges = row.walk.length;
    const i32 v = task.walk.ids[row.walk.begin + __umulhi((threadIdx.x + 1) * 0x9e3779b1u, row.walk.length)];
    const Span list = row_span(task.scan, v);
    const u32 table_hubs = choice ? count_below(task.table.ids, row.table, first_other) : 0;
    const u32 tail = list.length - (choice ? count_below(task.scan.ids, list, first_other) : 0);
    if (table_hubs < row.table.length && task.table.ids[row.table.begin + table_hubs] < v + task.diagonal)
      figures[0] = edges, figures[1] = edges * tail, figures[2] = v < kNarrowRows ? edges * tail : 0;
    if (v < rows_to_turn) {
      const u32 before = count_below(task.table.ids, row.table, v + task.diagonal) - table_hubs;
      figures[6] = figures[0], figures[7] = figures[0] * (tail - smaller(before, tail));
    }
    if (!choice) figures[4] = u - v < larger(rows / kNearParts, kNearRows) ? figures[0] : 0;
    if (!choice) figures[5] = figures[0] * row.table.length;
    if (!choice && larger(row.table.length, row.walk.length) <= kFilteredRow && list.length <= 2 * kFilteredRow) {
      const Filter filter = Filter::of(task.scan.ids, list);
      bool passes = false;
      for (u32 k = 0; k < row.table.length; ++k) {
        const i32 w = task.table.ids[row.table.begin + k];
        passes |= w < v + task.diagonal && filter.may_hold(w);
      }
      figures[3] = passes || row.table.length <= kTinyRow ? 0 : figures[0];
    }
  }
  for (int figure = 0; figure < kFigures; ++figure)
    if (figures[figure]) atomicAdd(&sums[kFigures * blockIdx.x + figure], figures[figure]);
  if (blockIdx.x + threadIdx.x == 0) sums[kFigures * gridDim.x] = task.scan.offsets[smaller(rows, kNarrowRows)];
}

// Writes each leading row's tail and, if `with_bits`, its bit row, and then an empty bit row. A group of
// lanes takes a row, four words each.
template <bool Ranked>
__global__ void __launch_bounds__(kIndexThreads)
    build_hub_rows(Global<const i64> offsets, Global<const i32> ids, i32 leading_rows, i32 lane_bits, i32 with_bits,
                   Global<u32> hub_words, Global<u64> tails) {
  using Word = HubWord<Ranked>;
  __shared__ __align__(16) Shared<u32, 4 * kIndexThreads> shared;
  const LaneGroup group{lane_bits};
  const SharedSlice<u32> words = shared + 4 * (threadIdx.x - group.rank());
  const i32 hubs = 4 * Word::kHubs << lane_bits;
  const i64 u = thread_in_grid() >> lane_bits;
  const Span row = u < leading_rows ? row_span({offsets, ids}, i32(u)) : Span{};
  const Global<const i32> list = ids + row.begin;

  store_vector(words + 4 * group.rank(), Vector<u32, 4>{});
  __syncwarp();  // the bit row is empty
  u32 found = 0;
  for (u32 k = group.rank(), more = k < row.length; more; k += 4 * group.size()) {
    i32 id[4];
    for (int j = 0; j < 4; ++j) id[j] = k + j * group.size() < row.length ? i32(list[k + j * group.size()]) : kNoId;
    for (int j = 0; j < 4; ++j)
      if (id[j] < hubs) atomicOr(&words[Word::index(id[j])], Word::bit(id[j])), ++found;
    more = id[3] < hubs;
  }
  __syncwarp();  // the bit row is whole
  Vector<u32, 4> mine = load_vector<4>(words + 4 * group.rank());
  if constexpr (Ranked) {
    const u32 own = __popc(mine.at[0]) + __popc(mine.at[1]) + __popc(mine.at[2]) + __popc(mine.at[3]);
    u32 before = group.inclusive_sum(own) - own;
    for (int j = 0; j < 4; ++j) {
      const u32 bits = mine.at[j];
      mine.at[j] |= before << kHubsPerRankedWord;
      before += __popc(bits);
    }
  }
  found = group.sum(found);
  if (u <= leading_rows && with_bits) store_vector(hub_words + 4 * thread_in_grid(), mine);
  if (u < leading_rows && group.rank() == 0) tails[u] = row.without_first(found).pack();
}

__global__ void __launch_bounds__(kIndexThreads)
    build_filters(Global<const i64> offsets, Global<const i32> ids, i32 rows, Global<u32> filters) {
  if (const i64 v = thread_in_grid(); v < rows)
    store_vector(filters + 4 * v, Filter::of(ids, row_span({offsets, ids}, i32(v))).words);
}

// Writes ShortOffsets (task.cuh).
__global__ void __launch_bounds__(kIndexThreads)
    shorten_offsets(Global<const i64> offsets, i32 rows, Global<u16> low_bits, Global<i64> group_starts) {
  const i64 row = thread_in_grid();
  if (row > rows) return;
  const i64 offset = offsets[row];
  low_bits[row] = u16(offset);
  if (row % kOffsetGroup == 0)
    group_starts[row / kOffsetGroup] = offsets[smaller<i64>(row + kOffsetGroup, rows)] - offset < 1 << 16 ? offset : -1;
}

// Copies the first vectors of four ids, which are all below 2^16, into half the bytes.
__global__ void __launch_bounds__(kIndexThreads) narrow_ids(Global<const i32> ids, i64 vectors, Global<u32> narrow) {
  if (const i64 vector = thread_in_grid(); vector < vectors) {
    const Vector<i32, 4> id = load_vector<4>(ids + 4 * vector);
    store_vector(narrow + 2 * vector, Vector<u32, 2>{id.at[0] | u32(id.at[1]) << 16, id.at[2] | u32(id.at[3]) << 16});
  }
}

// Adds Support's one-byte counters (sinks.cuh) to the whole ones. Nothing else may be writing those.
__global__ void __launch_bounds__(kIndexThreads)
    widen_counters(Global<const u32> bytes, i64 entries, Global<i32> support) {
  const i64 first = 4 * thread_in_grid();
  const u32 word = first < entries ? u32(bytes[thread_in_grid()]) : 0;
  if (!word) return;
  if (first + 4 <= entries) {
    Vector<i32, 4> sums = load_vector<4>(support + first);
    for (int j = 0; j < 4; ++j) sums.at[j] += word >> 8 * j & 255;
    return store_vector(support + first, sums);
  }
  for (int j = 0; first + j < entries; ++j) atomicAdd(&support[first + j], i32(word >> 8 * j & 255));
}
