// Cycles of bounded length, without time. cycles/untimed.py explains the method.
//
// A block takes some arcs of a heavy start. Its threads walk one path together, and share a counter for each vertex.
// The two arcs that follow the path are spread over all the lanes. A light start's arcs are each walked by one thread.
#include "engines/gpu/team.cuh"
// The CPU shares this one, so it takes its types from whoever includes it.
#include "cycle_arcs.cuh"

// Without groups, the totals have several rows all the same, so that atomics seldom meet.
struct Totals {
  Global<const i32> groups;
  i32 is_grouped, longest;
  Global<u64> cells;

  __device__ Global<u64> halves(i32 start, int length) const {
    const i64 row = is_grouped ? i32(groups[start]) : start % kSpreadTotals;
    return cells + 2 * (row * (longest + 1) + length);
  }
};

struct TalliedArcs : ArcSpace {
  Totals totals;
  Global<u64> cells;
  bool credits;

  __device__ void tally(const Path<Leg>& path, int length) const {
    atomicAdd(&totals.halves(goal, length)[0], u64(1));
    for (int at = 0; credits && at < length; ++at) atomicAdd(&cells[path.legs[at]], u64(1));
  }
};

template <int kStep>
__global__ void __launch_bounds__(kWalkThreads, resident_blocks(kWalkThreads))
    walk_arcs(Global<const i64> offsets, Global<const i32> heads, Global<const i32> keys, i32 is_directed,
              Global<const i32> groups, i32 is_grouped, Global<u64> totals, Global<u64> cells, i32 credits,
              TASK_PARAMETERS) {
  const TalliedArcs space{
      {offsets, heads, keys, is_directed != 0}, {groups, is_grouped, longest, totals}, cells, credits != 0};
  Unguided guide;
  if (thread_in_grid() < count) take_task<kStep>(space, guide, TASK_ARGUMENTS, thread_in_grid());
}

// A vertex's counter has its paths of two arcs to the start, and these two bits.
constexpr u32 kHasArcHome = 1u << 31, kOnPath = 1u << 30, kWays = kOnPath - 1;

// All the threads of a block call each method together.
template <bool kCredits>
struct BlockCounter {
  Rows out, in;
  bool is_directed;
  SharedSlice<u32> near_counters;  // The vertices just after the start are the heaviest that it meets.
  Global<u32> far_counters;
  Global<u64> arrivals, out_cells, in_cells;  // Only differences of arrivals matter, so they are never cleared.
  i32 start = 0;

  __device__ u32 counter_of(i32 v) const {
    return v - start < kNearCounters ? u32(near_counters[v - start]) : u32(far_counters[v]);
  }

  __device__ void add_to_counter(i32 v, u32 amount) const {
    if (v - start < kNearCounters) atomicAdd(&near_counters[v - start], amount);
    else atomicAdd(&far_counters[v], amount);
  }

  __device__ Span above(const Rows& lists, i32 v) const {
    const Span list = row_span(lists, v);
    return list.without_first(count_below(lists.ids, list, start + 1));
  }

  __device__ void credit_closer(i32 v, u64 amount) const {
    if (kCredits && amount) atomicAdd(&in_cells[find_sorted(in.ids, row_range(in, start), v)], amount);
  }

  // Adds a way home to the tail of an arc, or takes it away. The arc has earned the arrivals between the two.
  __device__ u64 offer_at(i64 arc, int change) const {
    const i32 tail = in.ids[arc];
    add_to_counter(tail, u32(change));
    const u64 amount = kCredits ? u64(arrivals[tail]) * u64(-change) : 0;
    if (amount) atomicAdd(&in_cells[arc], amount);
    return amount;
  }

  // Lets these arcs into the start close cycles, or no longer.
  __device__ void set_closers(Range closers, int change) const {
    __syncthreads();
    deal_to_warps<BlockTeam>(closers, [&](i64 first, u32 step, bool has_closer) {
      const i64 closer = first + lane() * step;
      const Span tails = has_closer ? above(in, in.ids[closer]) : Span{};
      if (has_closer) add_to_counter(in.ids[closer], kHasArcHome);  // Adding the top bit twice clears it.
      VirtualScan()(in.ids, tails.begin, tails.length, [&](Global<const i32>, bool active, int owner, i64 arc) {
        if (const u64 amount = active ? offer_at(arc, change) : 0) atomicAdd(&in_cells[first + owner * step], amount);
      });
    });
    __syncthreads();
  }

  // Puts v on the path with a change of -1, and takes it off with 1. `leaves` makes it no longer close any cycle.
  __device__ void move(i32 v, int change, bool leaves = false) const {
    const bool closes = counter_of(v) & kHasArcHome;
    __syncthreads();
    if (!threadIdx.x) add_to_counter(v, u32(-change) * kOnPath + (closes && leaves ? kHasArcHome : 0));
    if (closes) {
      const Span tails = above(in, v);
      u64 earned = 0;
      for (u32 at = threadIdx.x; at < tails.length; at += blockDim.x) earned += offer_at(tails.begin + at, change);
      if (kCredits && any_lane(earned))
        earned = inclusive_sum(earned), credit_closer(v, lane() == kLanes - 1 ? earned : 0);
    }
    __syncthreads();
  }

  // One thread counts the cycles that take this arc, and are home two arcs later.
  __device__ u32 arrive(i64 arc) const {
    const i32 head = out.ids[arc];
    const u32 counter = counter_of(head), ways = counter & kOnPath ? 0 : counter & kWays;
    if (kCredits && ways) atomicAdd(&arrivals[head], u64(1)), atomicAdd(&out_cells[arc], u64(ways));
    return ways;
  }

  // Returns this thread's share of the cycles that are home three arcs after v, where the path ends.
  __device__ u64 three_more(i32 v) const {
    const Span list = above(out, v);
    u64 found = 0;
    for (u32 at = threadIdx.x; at < list.length; at += blockDim.x) found += arrive(list.begin + at);
    return found;
  }

  // The same for four arcs. The vertex after v is not put on the path, so a way home through it is taken off by hand.
  __device__ u64 four_more(i32 v) const {
    const Span list = above(out, v);
    u64 found = 0;
    deal_to_warps<BlockTeam>({list.begin, list.begin + list.length}, [&](i64 first, u32 step, bool has_middle) {
      const i32 own = has_middle ? i32(out.ids[first + lane() * step]) : 0;
      const u32 counter = has_middle ? counter_of(own) : kOnPath;
      const Span heads = counter & kOnPath ? Span{} : above(out, own);
      const i32 own_closer = counter & kHasArcHome ? own : -1;
      VirtualScan()(out.ids, heads.begin, heads.length, [&](Global<const i32>, bool active, int owner, i64 arc) {
        const i32 closer = from_lane(own_closer, owner);
        u32 ways = active ? arrive(arc) : 0;
        if (ways && closer >= 0) {
          const i64 back = is_directed ? find_sorted(in.ids, row_range(in, closer), out.ids[arc]) : arc;
          ways -= back >= 0;
          if (kCredits && back >= 0)
            atomicAdd(&out_cells[arc], ~u64(0)), atomicAdd(&in_cells[back], ~u64(0)), credit_closer(closer, ~u64(0));
        }
        if (kCredits && ways) atomicAdd(&out_cells[first + owner * step], u64(ways));
        found += ways;
      });
    });
    return found;
  }
};

// A piece is a start, and the first and the last of some of its arcs.
template <bool kCredits>
__global__ void __launch_bounds__(kCountThreads, resident_blocks(kCountThreads))
    count_cycles(Global<const i64> offsets, Global<const i32> heads, Global<const i64> in_offsets,
                 Global<const i32> tails, i32 vertices, i32 is_directed, i32 shortest, i32 longest,
                 Global<const i32> groups, i32 is_grouped, Global<u64> total_cells, Global<u64> out_cells,
                 Global<u64> in_cells, Global<const i64> pieces, i64 count, Global<u64> cursor, Global<u32> counters,
                 Global<u64> arrivals) {
  __shared__ Shared<u32, kNearCounters> near_counters;
  for (int at = threadIdx.x; at < kNearCounters; at += blockDim.x) near_counters[at] = 0;
  const i64 own = i64(blockIdx.x) * vertices;
  const Totals totals{groups, is_grouped, longest, total_cells};
  BlockCounter<kCredits> counter{{offsets, heads}, {in_offsets, tails},
                                 is_directed != 0, near_counters + 0,
                                 counters + own,   arrivals + (kCredits ? own : 0),
                                 out_cells,        in_cells};
  // In each warp, lane k keeps the path's k-th arc, and the warp's cycles of k + 1 arcs. Arrays would live in memory.
  static_assert(kLongestCycle <= kLanes);
  i64 own_arc = 0;
  for (Claims<BlockTeam> claims{cursor}; claims.next() < count;) {
    const i32 start = counter.start = i32(pieces[3 * claims.item]);
    const Range arcs{pieces[3 * claims.item + 1], pieces[3 * claims.item + 2]};
    const i64 last_closer = in_offsets[start + 1];
    const i64 first_closer = is_directed ? counter.above(counter.in, start).begin : arcs.begin;
    u64 found = 0;
    counter.set_closers({first_closer, last_closer}, 1);
    int size = 0;
    // Credits are for one length. The path's arcs all earn what is found at its end.
    const auto note = [&](int length, u64 cycles, int arcs_owed) {
      if (!any_lane(cycles)) return;
      cycles = from_lane(inclusive_sum(cycles), kLanes - 1);
      if (lane() == length - 1) found += cycles;
      if (kCredits && lane() < arcs_owed) atomicAdd(&out_cells[own_arc], cycles);
    };
    for (i64 arc = arcs.begin, end = arcs.end; size || arc < end;) {
      if (arc == end) {
        arc = from_lane(own_arc, --size);
        counter.move(heads[arc++], 1);
        end = size ? i64(offsets[heads[from_lane(own_arc, size - 1)] + 1]) : arcs.end;
        continue;
      }
      const i32 v = heads[arc];
      const u32 before = counter.counter_of(v);
      if (before & kOnPath) {
        ++arc;
        continue;
      }
      if (lane() == size) own_arc = arc;
      if (!size++) {
        const bool is_pair = !threadIdx.x && shortest == 2 && before & kHasArcHome;
        counter.credit_closer(v, is_pair), note(2, is_pair, 1);
        if (shortest <= 3 && longest >= 3) note(3, threadIdx.x ? 0 : counter.arrive(arc), 0);
      }
      // Without directions, an edge whose cycles have been counted closes no later one.
      counter.move(v, -1, size == 1 && !is_directed);
      if (size == 1 && shortest <= 4 && longest >= 4) note(4, counter.three_more(v), 1);
      if (shortest <= size + 4 && longest >= size + 4) note(size + 4, counter.four_more(v), size);
      const Span next = size + 5 <= longest ? counter.above(counter.out, v) : Span{};
      arc = next.begin, end = arc + next.length;
    }
    counter.set_closers({is_directed ? first_closer : arcs.end, last_closer}, -1);
    if (found) atomicAdd(&totals.halves(start, lane() + 1)[0], found & 0xffffffff);
    if (found >> 32) atomicAdd(&totals.halves(start, lane() + 1)[1], found >> 32);
  }
}
