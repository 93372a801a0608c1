// The leading rows' triangles that have a hub for their w.
//
// Ids are ranks by degree, so most probes are for a few low ids. Given each row's neighbours among
// those as bits, an edge (u, v) closes popcount(bits[u] & bits[v]) such triangles. Hub bit rows appear
// in HKUST's 2019 counter and in WeTriC.
#include "sinks.cuh"
#include "task.cuh"
#include "team.cuh"

// A group of lanes keeps row u's bits in registers, four words each, and reads those of each v.
template <class Sink>
__global__ void __launch_bounds__(kHubThreads)
    count_hub_triangles(TASK_PARAMETERS, Global<const u32> table_words, i32 lane_bits, SINK_PARAMETERS) {
  const Task task{TASK_ARGUMENTS};
  Sink sink(SINK_ARGUMENTS);
  const u32 first_word = 4 * LaneGroup{lane_bits}.rank();
  for (i64 thread = thread_in_grid(); thread >> lane_bits < task.leading_rows; thread += threads_in_grid()) {
    const i32 u = i32(thread >> lane_bits);
    const Vector<u32, 4> own = load_vector<4>(table_words + 4 * thread);
    const Span walk = row_span(task.walk, u);
    if (!(own.at[0] | own.at[1] | own.at[2] | own.at[3]) || !task.takes(u)) continue;
    const auto shared_with = [&](i32 v) {
      const Vector<u32, 4> other = load_vector<4>(task.bit_row(v) + first_word);
      u32 common = 0;
      for (int j = 0; j < 4; ++j) common += __popc(own.at[j] & other.at[j]);
      return common;
    };
    Global<const i32> list = task.walk.ids + (walk.begin + task.table_is_walk);
    u32 common = 0, left = walk.length - task.table_is_walk;
#pragma unroll 1
    for (; left >= kHubRowsInFlight; left -= kHubRowsInFlight, list = list + kHubRowsInFlight) {
      i32 v[kHubRowsInFlight];
      for (int j = 0; j < kHubRowsInFlight; ++j) v[j] = list[j];
      for (int j = 0; j < kHubRowsInFlight; ++j) common += shared_with(v[j]);
      if (common >> 31) sink.credit_total(common), common = 0;
    }
#pragma unroll 1
    for (; left; --left, list = list + 1) common += shared_with(list[0]);
    sink.credit_total(common);
  }
  sink.finish();
}

// Tests up to 32 walk entries, one `v` from each lane, against the hubs that the lanes of each group
// hold as a `word` and a `bit` of a bit row. Each group takes a different v. Adds each lane's hits as
// a w to `at_w`, and returns its hits as a v.
template <class Sink>
__device__ inline u32 test_hubs(const Task& task, LaneGroup group, u32 word, u32 bit, i32 v, u32 entries, u32& at_w,
                                Sink& sink) {
  const u32 groups = kLanes >> group.bits, own_step = lane() >> (5 - group.bits),
            steps = (entries + groups - 1) >> (5 - group.bits);
  // The host keeps the bit rows below 2^32 words, and gives these sinks hubs only below 2^32 entries.
  const u32 own_row = v * task.words_per_row, own_begin = Sink::kCreditsScan ? u32(task.scan.offsets[v]) : 0;
  const Global<const u32> words = task.hub_words + word;
  u32 votes = 0, source = group.index();
  for (u32 step = 0; step < steps; step += kHubTestsInFlight) {
    u32 found[kHubTestsInFlight], entry[kHubTestsInFlight];
    bool hit[kHubTestsInFlight];
    for (int j = 0; j < kHubTestsInFlight; ++j, source += groups) {
      found[j] = words[from_lane(own_row, source)];
      if constexpr (Sink::kCreditsScan) entry[j] = from_lane(own_begin, source);
    }
    for (int j = 0; j < kHubTestsInFlight; ++j) {
      const u32 hits = __ballot_sync(kAllLanes, hit[j] = found[j] & bit);
      if (own_step - step == j) votes = hits;
      at_w += hit[j];
      if constexpr (Sink::kCreditsScan) entry[j] += HubWord<true>::position(found[j], bit);
    }
    if constexpr (Sink::kCreditsScan) sink.credit_scans(entry, hit);
  }
  return __popc(votes >> (lane() << group.bits) % kLanes & lanes_below(group.size()));
}

// The same, for a sink that takes each triangle. `own` has this lane's u, w and table entry, and the first walk entry.
template <class Sink>
__device__ inline void take_hub_triangles(const Task& task, LaneGroup group, u32 word, u32 bit, i32 v, u32 entries,
                                          Triangle own, Sink& sink) {
  const u32 groups = kLanes >> group.bits, own_begin = u32(task.scan.offsets[v]);
  for (u32 first = 0; first < entries; first += kHubTestsInFlight * groups) {
    u32 found[kHubTestsInFlight], begin[kHubTestsInFlight];
    i32 middle[kHubTestsInFlight];
    for (int j = 0; j < kHubTestsInFlight; ++j) {
      const u32 source = first + j * groups + group.index();
      middle[j] = from_lane(v, source), begin[j] = from_lane(own_begin, source);
      found[j] = task.hub_words[u32(middle[j]) * task.words_per_row + word];
    }
#pragma unroll
    for (int j = 0; j < kHubTestsInFlight; ++j)
      if (found[j] & bit)
        sink.take({own.u, middle[j], own.w, own.table_entry, own.walk_entry + (first + j * groups + group.index()),
                   begin[j] + HubWord<true>::position(found[j], bit)});
  }
}

// For sinks that need to know which hub it was. A warp takes a row, and its hubs 32 at a time.
template <class Sink>
__global__ void __launch_bounds__(kHubThreads, resident_blocks(kHubThreads, !Sink::kTakesTriangles))
    credit_hub_triangles(TASK_PARAMETERS, SINK_PARAMETERS) {
  using Word = HubWord<Sink::kCreditsScan>;
  const Task task{TASK_ARGUMENTS};
  Sink sink(SINK_ARGUMENTS);
  for (i64 next = warp_in_grid(); next < task.leading_rows; next += warps_in_grid()) {
    const i32 u = i32(next);
    const Span walk = row_span(task.walk, u);
    const i64 table_begin = task.table.offsets[u];
    const u32 row_hubs = task.takes(u) ? u32(Span::unpack(task.table.tails[u]).begin - table_begin) : 0;
    for (u32 first = 0; first < row_hubs; first += kLanes) {
      const u32 count = smaller<u32>(row_hubs - first, kLanes);
      // With fewer lanes, the tests in flight would go round the warp and meet the same v again.
      const LaneGroup group{kLanes - __clz(larger<u32>(count, kHubTestsInFlight) - 1)};
      const i64 table_entry = table_begin + first + group.rank();
      const i32 w = group.rank() < count ? i32(task.table.ids[table_entry]) : 0;
      const u32 bit = group.rank() < count ? Word::bit(w) : 0;
      u32 at_w = 0;
      for (u32 k = task.table_is_walk ? first + 1 : 0; k < walk.length; k += kLanes) {
        const u32 entries = smaller<u32>(walk.length - k, kLanes);
        const i64 walk_entry = walk.begin + k + lane();
        const i32 v = lane() < entries ? i32(task.walk.ids[walk_entry]) : task.leading_rows;
        if constexpr (Sink::kTakesTriangles)
          take_hub_triangles(task, group, Word::index(w), bit, v, entries, {u, 0, w, table_entry, walk.begin + k},
                             sink);
        else if (const u32 at_v = test_hubs(task, group, Word::index(w), bit, v, entries, at_w, sink))
          sink.credit_walk(walk_entry, v, at_v);
      }
      if constexpr (!Sink::kTakesTriangles) at_w = group.sum_across(at_w);
      if (at_w && group.index() == 0) sink.credit_table(table_entry, w, at_w);
      if constexpr (Sink::kCreditsRow)
        if (const u64 at_u = group.sum(u64(at_w)); at_u && lane() == 0) sink.credit_row(u, at_u);
    }
  }
  sink.finish();
}
