// Each vertex's best matches. recommend.py explains the order of the ids, and the cut lists.
#include "engines/gpu/wedges.cuh"
#include "scores.cuh"

// A warp's best matches so far, in order, one in each lane. A match that is worse than `floor` has no chance.
struct WarpBest {
  Match own, floor;
  i32 top;

  __device__ void offer(bool wants, Match match) {
    while (const u32 waiting = __ballot_sync(kAllLanes, wants && match.beats(floor))) {
      const int from = __ffs(waiting) - 1;
      const Match next{from_lane(match.score, from), from_lane(match.key, from)};
      const Match before{__shfl_up_sync(kAllLanes, own.score, 1), __shfl_up_sync(kAllLanes, own.key, 1)};
      if (next.beats(own)) own = lane() && next.beats(before) ? before : next;
      floor = {from_lane(own.score, top - 1), from_lane(own.key, top - 1)};
      wants &= lane() != from;
    }
  }

  // Leaves the best of a whole block in its first warp.
  template <int Threads>
  __device__ void gather() {
    __shared__ Shared<double, Threads> scores;
    __shared__ Shared<i32, Threads> keys;
    if (lane() < top)
      scores[threadIdx.x / kLanes * top + lane()] = own.score, keys[threadIdx.x / kLanes * top + lane()] = own.key;
    __syncthreads();
    for (int at = top + lane(); threadIdx.x < kLanes && at - lane() < Threads / kLanes * top; at += kLanes) {
      const bool is_held = at < Threads / kLanes * top;
      offer(is_held, is_held ? Match{scores[at], keys[at]} : floor);
    }
  }
};

// Returns a score that `top` of the team's threads have reached, or 0. Starting from it saves nearly all insertions.
template <class Team, int Threads>
__device__ inline float score_reached(float own, i32 top) {
  __shared__ Shared<float, Threads> scores;
  const int first = threadIdx.x - Team::rank();
  scores[threadIdx.x] = own;
  Team::sync();
  if (Team::rank() < kLanes) {
    for (int at = kLanes + lane(); at < Team::size(); at += kLanes) own = larger<float>(own, scores[at]);
    int as_good = 0;
    for (int other = 0; other < kLanes; ++other) as_good += from_lane(own, other) >= own;
    own = as_good >= top ? own : 0;
    for (int distance = 1; distance < kLanes; distance *= 2)
      own = larger(own, __shfl_xor_sync(kAllLanes, own, distance));
    if (!lane()) scores[first] = own;
  }
  Team::sync();
  return scores[first];
}

// Each of `rows` is a place among `vertices`, and writes from its own place in `starts` on. If `top` fits a warp, it
// writes its best in order. Otherwise it writes all that reach the minimum, and counts them in `filled`.
template <class Table>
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
    if (top <= kLanes) {
      table.peek([&](i32 v, Sum sum) {
        if (sum == 0 || sum < least) return;
        const double score = score_of(measure, sum, unit, size, sizes[v]);
        if (score > floor) floor = score, least = least_for(score);
      });
      // A float may round up, and has no room for the largest scores.
      const float own = float(smaller(floor, 1e38) * (floor > 1e-30 ? 0.999999 : 0));
      floor = larger<double>(min_score, score_reached<Team, Table::kThreads>(own, top)), least = least_for(floor);
    }
    WarpBest best{{floor, kNoKey}, {floor, kNoKey}, top};
    drain(table, wedges, u, cut, work, [&](i32 v, Sum sum) {
      bool wants = sum != 0 && sum + in_rest >= least;
      if (!any_lane(wants)) return;
      Match match = best.floor;
      if (wants) {
        if (cut.vertex >= 0) {
          const i64 rest = second_offsets[cut.vertex] + cut.length;
          if (entry_of(second_ids, rest, u32(second_offsets[cut.vertex + 1] - rest), v) >= 0) sum += in_rest;
        }
        match.score = score_of(measure, sum, unit, size, sizes[v]);
        wants = match.score >= best.floor.score && (match.key = keys[v], match.beats(best.floor));
      }
      if (top > kLanes) {
        const i64 at = wants ? starts[row] + atomicAdd(&filled[row], 1u) : 0;
        if (wants) found_keys[at] = match.key, found_scores[at] = match.score;
      } else if (any_lane(wants)) {
        best.offer(wants, match);
        least = least_for(best.floor.score);
      }
    });
    if (top > kLanes) continue;
    if (Team::size() > kLanes) best.gather<Table::kThreads>();
    if (Team::rank() < top && best.own.key != kNoKey)
      found_keys[starts[row] + Team::rank()] = best.own.key, found_scores[starts[row] + Team::rank()] = best.own.score;
  }
}
