// The pivot: hash N(v) for the middle vertex, and scan only the part of each N(u) ranked above v.
//
// Ids are ranks by degree and rows are sorted, so those parts are prefixes, and nearly every probe
// is for a low id. The host lists them as spans (start << kSpanLengthBits | length), grouped by v.
// Heavy vertices come cut into several work items. Light ones get no table at all: their spans
// are batched 32 to a warp, across vertices, and looked up by binary search.
#include "hits.cuh"
#include "team.cuh"

// One array of shared words: a bit for each hub, then a sparse open-addressed table for all other
// ids. Both kinds of probe share their first read, and for a hub it is the only one. Zero means
// empty, since id 0 is a hub. The words are zero between uses.
template <class Team, int HubIds, int Slots>
struct HubTable {
  static constexpr int kHubWords = HubIds / 32, kSharedWords = kHubWords + Slots;

  SharedSlice<u32> words;

  __device__ explicit HubTable(SharedSlice<u32> shared) : words(shared + Team::in_block() * kSharedWords) {
    for (int word = Team::rank(); word < kSharedWords; word += Team::size()) words[word] = 0;
    Team::sync();
  }

  __device__ static u32 home(u32 id) {
    return id < HubIds ? id / 32 : kHubWords + id * 0x9e3779b1u / u32((u64(1) << 32) / Slots);
  }

  __device__ static u32 after(u32 word) { return word + 1 == kSharedWords ? kHubWords : word + 1; }

  __device__ void insert(u32 id) {
    u32 word = home(id), tries = 1;
    if (id < HubIds) atomicOr(&words[word], 1u << id % 32);
    else
      for (; atomicCAS(&words[word], 0u, id) != 0; word = after(word)) ++tries;
    tally::collision(tries);
  }

  // Whoever empties a slot goes on to the next, so each run of slots is emptied to its end.
  __device__ void erase(u32 id) {
    for (u32 word = home(id); atomicExch(&words[word], 0u) != 0 && id >= HubIds;) word = after(word);
  }

  __device__ bool contains(u32 id) const {
    for (u32 word = home(id);; word = after(word)) {
      const u32 content = words[word];
      if (id < HubIds) return content >> id % 32 & 1;
      if (content == id || content == 0) return content != 0;
    }
  }
};

struct SortedRow {
  Global<const i32> ids;
  Range range;

  __device__ bool contains(i32 id) const { return find_sorted(ids, range, id) >= 0; }
};

__device__ inline i64 span_start(i64 span) { return span >> kSpanLengthBits; }
__device__ inline u32 span_length(i64 span) { return u32(span & ((1 << kSpanLengthBits) - 1)); }

// A warp takes the rows that fit its table whole; a block takes the others, in slices if need be.
struct WarpItems {
  using Team = WarpTeam;
  using Table = HubTable<Team, kPivotWarpHubs, kPivotWarpSlots>;
  static constexpr int kThreads = kPivotWarpThreads, kTeams = kThreads / kLanes, kSlice = kPivotWarpHubs;
};

struct BlockItems {
  using Team = BlockTeam;
  using Table = HubTable<Team, kPivotBlockHubs, kPivotBlockSlots>;
  static constexpr int kThreads = kPivotBlockThreads, kTeams = 1, kSlice = kPivotBlockSlots / 2;
};

template <class Class, class Sink>
__device__ inline void intersect_item(Global<const i32> table_ids, Range row, Global<const i64> spans, Range entries,
                                      Global<const i32> scan_ids, typename Class::Table& table, Sink& sink) {
  using Team = typename Class::Team;
  for (i64 slice = row.begin; slice < row.end; slice += Class::kSlice) {
    const Global<const i32> members = table_ids + slice;
    const i32 count = i32(smaller<i64>(row.end - slice, Class::kSlice));
    i32 kept = 0;  // most rows have one id a thread, which then need not be read again
    for (i32 k = Team::rank(); k < count; k += Team::size()) table.insert(kept = members[k]);
    Team::sync();
    deal_to_warps<Team>(entries, [&](i64 first, bool mine) {
      const i64 span = mine ? spans[first + lane()] : 0;
      PiecewiseScan{}(scan_ids, span_start(span), span_length(span),
                      [&](auto ids, bool active, int owner, i64 position) {
                        probe(table, table_ids, row, ids, active, first + owner, position, sink);
                      });
    });
    Team::sync();
    for (i32 k = Team::rank(); k < count; k += Team::size()) table.erase(k + Team::size() < count ? members[k] : kept);
    Team::sync();
  }
  tally::task_done();
}

// An item is four numbers: its table row's range, and its range of spans. A chunk is at most 8
// items, so that one coalesced read fetches it.
template <class Class, class Sink>
__global__ void __launch_bounds__(Class::kThreads, resident_blocks(Class::kThreads))
    pivot(Global<const i32> table_ids, Global<const i64> spans, Global<const i32> scan_ids, Global<const i64> items,
          i32 item_count, i32 chunk, Global<u64> cursor, Global<u64> total, Global<i32> table_out, Global<i32> walk_out,
          Global<i32> scan_out) {
  __shared__ Shared<u32, Class::kTeams * Class::Table::kSharedWords> shared;
  typename Class::Table table(shared + 0);
  Sink sink{{total, table_out, walk_out, scan_out}};
  for (i64 first; (first = Class::Team::claim(cursor, chunk)) < item_count;) {
    const int numbers = 4 * int(smaller<i64>(chunk, item_count - first));
    const i64 number = lane() < numbers ? items[4 * first + lane()] : 0;
    for (int at = 0; at < numbers; at += 4) {
      const Range row{from_lane(number, at), from_lane(number, at + 1)};
      const Range entries{from_lane(number, at + 2), from_lane(number, at + 3)};
      intersect_item<Class>(table_ids, row, spans, entries, scan_ids, table, sink);
    }
  }
  sink.finish();
}

// How many of the warp's spans to take now. Those that would start a mostly idle last round wait
// for the next turn, unless that leaves nothing.
__device__ inline int spans_to_take(u32 length) {
  const u32 end = inclusive_sum(length), total = from_lane(end, kLanes - 1);
  const int fitting = __popc(__ballot_sync(kAllLanes, end <= total / kLanes * kLanes));
  return fitting && total % kLanes < kLanes * 3 / 4 ? fitting : kLanes;
}

// The spans of light vertices come first in `spans`; `rows` gives each one's table row, packed alike.
template <class Sink>
__global__ void __launch_bounds__(kPivotWarpThreads, resident_blocks(kPivotWarpThreads))
    pivot_light(Global<const i32> table_ids, Global<const i64> spans, Global<const i32> scan_ids,
                Global<const i64> rows, i64 count, Global<u64> total, Global<i32> table_out, Global<i32> walk_out,
                Global<i32> scan_out) {
  Sink sink{{total, table_out, walk_out, scan_out}};
  for (i64 batch = warp_in_grid() * kLightBatch; batch < count; batch += warps_in_grid() * kLightBatch) {
    const i64 last = smaller(batch + kLightBatch, count);
    for (i64 first = batch; first < last;) {
      const i64 span = first + lane() < last ? spans[first + lane()] : 0;
      const int taken = spans_to_take(span_length(span));
      const bool mine = lane() < taken && span != 0;
      const i64 packed_row = mine ? rows[first + lane()] : 0;
      VirtualScan{}(scan_ids, span_start(span), mine ? span_length(span) : 0,
                    [&](auto ids, bool active, int owner, i64 position) {
                      const i64 packed = from_lane(packed_row, owner);
                      const Range row{span_start(packed), span_start(packed) + span_length(packed)};
                      probe(SortedRow{table_ids, row}, table_ids, row, ids, active, first + owner, position, sink);
                    });
      first += taken;
    }
    tally::task_done();
  }
  sink.finish();
}
