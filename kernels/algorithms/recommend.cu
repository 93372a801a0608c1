// Each vertex's best matches. recommend.py explains the order of the ids, and the cut lists.
#include "engines/gpu/wedges.cuh"
#include "scores.cuh"

// It is a Match whose score is held as its bits. Positive doubles are in the order of their bits, and most cards
// compare integers many times faster.
struct Kept {
  u64 bits;
  i32 key;

  __device__ static Kept of(Match match) { return {u64(__double_as_longlong(match.score)), match.key}; }
  __device__ double score() const { return __longlong_as_double(i64(bits)); }
  __device__ bool beats(Kept other) const { return bits + (key < other.key) > other.bits; }
  __device__ Kept of_lane(int source) const { return {from_lane(bits, source), from_lane(key, source)}; }
};

// A warp's best matches so far, in order, with Depth of them in each lane. One that is worse than `floor` has no
// chance.
template <int Depth>
struct WarpBest {
  Kept own[Depth], floor;
  i32 lanes;  // So many hold the matches that were asked for.

  __device__ WarpBest(double least, i32 top) : floor(Kept::of({least, kNoKey})), lanes((top + Depth - 1) / Depth) {
#pragma unroll
    for (int at = 0; at < Depth; ++at) own[at] = floor;
  }

  __device__ void offer(bool wants, Kept match) {
    while (const u32 waiting = __ballot_sync(kAllLanes, wants && match.beats(floor))) {
      const int from = __ffs(waiting) - 1;
      const Kept next = match.of_lane(from), before = own[Depth - 1].of_lane((lane() + kLanes - 1) % kLanes);
      bool is_passed = next.beats(own[Depth - 1]);
#pragma unroll
      for (int at = Depth - 1; at >= 0; --at) {
        const Kept better = at ? own[at - 1] : before;
        const bool better_is_passed = (at || lane()) && next.beats(better);
        if (is_passed) own[at] = better_is_passed ? better : next;
        is_passed = better_is_passed;
      }
      floor = own[Depth - 1].of_lane(lanes - 1);
      wants &= lane() != from;
    }
  }

  // Leaves the best of a whole block in its first warp.
  template <int Threads>
  __device__ void gather() {
    __shared__ Shared<u64, Threads> scores;
    __shared__ Shared<i32, Threads> keys;
    const int warp = threadIdx.x / kLanes, warps = Threads / kLanes;
#pragma unroll
    for (int depth = 0; depth < Depth; ++depth) {
      if (depth) __syncthreads();
      // The warps' matches are interleaved, so that the best come first and shut out most others.
      const int place = lane() * (warps - 1) + warp - 1, held = lanes * (warps - 1);
      if (warp && lane() < lanes) scores[place] = own[depth].bits, keys[place] = own[depth].key;
      __syncthreads();
      for (int at = lane(); !warp && at - lane() < held; at += kLanes)
        offer(at < held, at < held ? Kept{scores[at], keys[at]} : floor);
    }
  }
};

// Returns a score that `top` of the team's threads have reached, or 0. Starting from it saves nearly all insertions.
// Each lane of the first warp stands for the same lane of all warps, and for `each` of their threads.
template <class Team, int Threads, int Depth>
__device__ inline float score_reached(float own, i32 top) {
  __shared__ Shared<float, Threads> scores;
  const int first = threadIdx.x - Team::rank(), each = Depth > 1 ? (top + kLanes - 1) / kLanes : 1;
  scores[threadIdx.x] = own;
  Team::sync();
  if (Team::rank() < kLanes) {
    float highest[Depth] = {own};
    for (int at = kLanes + lane(); at < Team::size(); at += kLanes) {
      float score = scores[at];
#pragma unroll
      for (int place = 0; place < Depth; ++place) {
        const float lower = smaller(score, highest[place]);
        highest[place] = larger(score, highest[place]), score = lower;
      }
    }
#pragma unroll
    for (int place = 0; place < Depth; ++place) own = place < each ? highest[place] : own;
    int as_good = 0;
    for (int other = 0; other < kLanes; ++other) as_good += from_lane(own, other) >= own;
    own = as_good * each >= top ? own : 0;
    for (int distance = 1; distance < kLanes; distance *= 2)
      own = larger(own, __shfl_xor_sync(kAllLanes, own, distance));
    if (!lane()) scores[first] = own;
  }
  Team::sync();
  return scores[first];
}

// Each of `rows` is a place among `vertices`, and writes from its own place in `starts` on. If `top` fits a warp, it
// writes its best in order. Otherwise it writes all that reach the minimum, and counts them in `filled`.
template <class Table, int Depth>
__global__ void __launch_bounds__(Table::kThreads, resident_blocks(Table::kThreads, false))
    best_matches(WEDGE_PARAMETERS, Global<const double> sizes, Global<const i32> keys, Global<const i32> cuts,
                 i32 measure, i32 top, Global<const double> minimum, i32 includes_edges, Global<const i32> vertices,
                 Global<const i64> works, Global<const i64> starts, Global<u32> filled, Global<i32> found_keys,
                 Global<double> found_scores, Global<const i32> rows, i64 count, Global<u64> cursor,
                 Global<typename Table::Word> scratch) {
  using Team = typename Table::Team;
  using Sum = typename Table::Sum;
  const Wedges wedges = WEDGE_ARGUMENTS;
  const double min_score = minimum[0];
  const bool keeps_all = Depth == 1 && top > kLanes;
  Table table = Table::open(scratch, vertex_count);
  for (i64 item; (item = Team::claim(cursor, 1)) < count;) {
    const i32 row = rows[item], u = vertices[row];
    const i64 own_start = first_offsets[u], work = works[row];
    const u32 degree = u32(first_offsets[u + 1] - own_start);
    const Cut cut{cuts[u], top + degree + 1};
    add_up(table, wedges, u, cut, work);
    for (u32 at = Team::rank(); at <= (includes_edges ? 0 : degree); at += Team::size())
      table.forget(at ? i32(first_ids[own_start + at - 1]) : u);
    Team::sync();

    Sum in_rest = 0;
    if (cut.vertex >= 0)
      in_rest = term == kOne ? 1 : wedges.amount(u, entry_of(first_ids, own_start, degree, cut.vertex));
    const double size = sizes[u], unit = wedges.unit(u);
    const auto least_for = [&](double score) {
      return Sum(smaller(least_sum(measure, term, score, unit, size), Cell<Sum>::kIsWide ? 1e308
                                                                      : sizeof(Sum) == 4 ? 4e9
                                                                                         : 9e18));
    };
    double floor = min_score;
    Sum least = least_for(floor);
    if (!keeps_all) {
      table.peek([&](i32 v, Sum sum) {
        if (sum == 0 || sum < least) return;
        const double score = score_of(measure, sum, unit, size, sizes[v]);
        if (score > floor) floor = score, least = least_for(score);
      });
      // A float may round up, and has no room for the largest scores.
      const float own = float(smaller(floor, 1e38) * (floor > 1e-30 ? 0.999999 : 0));
      floor = larger<double>(min_score, score_reached<Team, Table::kThreads, Depth>(own, top)),
      least = least_for(floor);
    }
    WarpBest<Depth> best(floor, top);
    drain(table, wedges, u, cut, work, [&](i32 v, Sum sum) {
      bool wants = sum != 0 && sum + in_rest >= least;
      if (!any_lane(wants)) return;
      Match match{0, kNoKey};
      if (wants) {
        if (cut.vertex >= 0) {
          const i64 rest = second_offsets[cut.vertex] + cut.length;
          if (entry_of(second_ids, rest, u32(second_offsets[cut.vertex + 1] - rest), v) >= 0) sum += in_rest;
        }
        match.score = score_of(measure, sum, unit, size, sizes[v]);
        wants = match.score >= best.floor.score() && (match.key = keys[v], Kept::of(match).beats(best.floor));
      }
      if (keeps_all) {
        const i64 at = wants ? starts[row] + atomicAdd(&filled[row], 1u) : 0;
        if (wants) found_keys[at] = match.key, found_scores[at] = match.score;
      } else if (any_lane(wants)) {
        best.offer(wants, Kept::of(match));
        least = least_for(best.floor.score());
      }
    });
    if (keeps_all) continue;
    if (Team::size() > kLanes) best.template gather<Table::kThreads>();
#pragma unroll
    for (int depth = 0; depth < Depth; ++depth)
      if (const i32 rank = Team::rank() * Depth + depth; rank < top && best.own[depth].key != kNoKey)
        found_keys[starts[row] + rank] = best.own[depth].key,
                                 found_scores[starts[row] + rank] = best.own[depth].score();
  }
}
