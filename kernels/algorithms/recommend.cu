// Each vertex's best matches. recommend.py explains the order of the ids, and the cut lists.
#include "best_matches.cuh"
#include "engines/gpu/entries.cuh"
#include "engines/gpu/wedges.cuh"

// Rules out nearly all candidates by whole numbers and floats, since most cards are slow at doubles. Only sums of
// weighted terms need those, for their range.
template <class Sum>
struct Sieve {
  const Wedges& wedges;
  Global<const double> sizes;
  i32 measure;
  double size, unit;
  float rough_size = size, rough_unit = unit;
  float floor = 0;  // No match has a rough score below it, or a sum below `least`.
  Sum least = 0;

  __device__ double score(i32 v, Sum sum) const { return score_of(measure, sum, unit, size, sizes[v]); }

  // It is within a millionth of the score, or else the score is beyond what raise_to heeds.
  __device__ float rough_score(i32 v, Sum sum) const {
    if constexpr (Cell<Sum>::kIsWide) return float(smaller(score(v, sum), 1e38));
    const float common = sizeof(Sum) == 4 ? float(sum) : float(sum) * rough_unit;
    if (measure >= kPlainSum) return common;
    return ratio_of<float>(measure, common, rough_size, row_span({wedges.first_offsets}, v).length);
  }

  __device__ void raise_to(float reached) {
    if (reached < 1e-30f || (reached = 0.99999f * smaller(reached, 1e37f)) <= floor) return;
    floor = reached;
    if constexpr (Cell<Sum>::kIsWide) least = least_sum<double>(measure, wedges.term, floor, unit, size);
    else
      least = smaller(least_sum(measure, wedges.term, floor, rough_unit, rough_size), sizeof(Sum) == 4 ? 4e9f : 9e18f);
  }
};

// A row is a place among `vertices`. It writes its matches in order, from its place in `starts` on, and their number in
// `filled`. A Depth of 0 is for more matches than shared memory has room for.
template <class Table, int Depth>
__global__ void __launch_bounds__(Table::kThreads, Table::kBlocks)
    best_matches(WEDGE_PARAMETERS, Global<const double> sizes, Global<const i32> keys, Global<const i32> cuts,
                 i32 measure, i32 top, Global<const double> minimum, i32 includes_edges, i32 min_common,
                 Global<const i32> vertices, Global<const i64> starts, Global<i64> filled, Global<i32> found_keys,
                 Global<double> found_scores, CLASS_PARAMETERS(Table)) {
  using Team = typename Table::Team;
  using Sum = typename Table::Sum;
  const Wedges wedges = WEDGE_ARGUMENTS;
  Table table = Table::open(scratch, tile_words);
  for (i64 item; (item = Team::claim(cursor, 1)) < count;) {
    const i32 row = rows[item], u = vertices[row];
    const auto room = [&] {
      return Room{found_keys + starts[row], found_scores + starts[row], u32(starts[row + 1] - starts[row])};
    };
    const Span own = row_span({first_offsets}, u);
    const Cut cut{cuts[u], top + own.length + 1};
    Sum in_rest = 0;
    if (!Cell<Sum>::kIsWide && cut.vertex >= 0)
      in_rest = term == kOne ? 1 : wedges.amount(u, entry_of(first_ids, own.begin, own.length, cut.vertex));
    Best<Team, Table::kThreads, Depth> best(minimum[0], top);
    Sieve<Sum> sieve{wedges, sizes, measure, sizes[u], wedges.unit(u)};
    sieve.raise_to(minimum[0]);
    // A sum of values does not say how many wedges it has, so the few candidates that get so far are looked up.
    const auto shares_enough = [&](i32 v, Sum sum) {
      if constexpr (sizeof(Sum) == 4) return sum >= u32(min_common);
      else return min_common == 1 || have_in_common(first_offsets, first_ids, u, v, min_common);
    };
    float highest = 0;  // Of the rough scores that this thread has seen.

    WedgesOf<Table>(wedges, u, cut).add_up(table, works[row], [&](Tile tile) {
      for (u32 at = Team::rank(); at <= (includes_edges ? 0 : own.length); at += Team::size())
        if (const i32 v = at ? i32(first_ids[own.begin + at - 1]) : u; tile.has(v)) table.forget(v);
      Team::sync();
      if constexpr (Depth > 0) {
        Sieve<Sum> own_sieve = sieve;
        table.for_each([&](i32 v, Sum sum) {
          if (sum == 0 || sum < own_sieve.least) return;
          if (const float score = sieve.rough_score(v, sum); score > highest && shares_enough(v, sum))
            own_sieve.raise_to(highest = score);
        });
        sieve.raise_to(score_reached<Team, Table::kThreads, Depth>(highest, top));
      }
      const auto offer = [&](i32 v, Sum sum) {
        if (sum + in_rest < sieve.least) return true;
        if (in_rest != 0) {
          const i64 rest = second_offsets[cut.vertex] + cut.length;
          if (entry_of(second_ids, rest, u32(second_offsets[cut.vertex + 1] - rest), v) >= 0) sum += in_rest;
        }
        if (sieve.rough_score(v, sum) < sieve.floor || !shares_enough(v, sum)) return true;
        return best.offer(Kept::of({sieve.score(v, sum), keys[v]}), Depth ? Room{} : room());
      };
      for (u32 at = Team::rank();;) {
        at = table.hand_out(at, offer);
        if (!best.make_room(Depth ? Room{} : room())) break;
        sieve.raise_to(best.floor.score());
      }
    });
    if (const u32 matches = best.finish(room()); !Team::rank()) filled[row] = matches;
  }
}

// Closes the gaps between the vertices' matches. `before` has the number of matches before each vertex's.
__global__ void pack_matches(Global<const i64> starts, Global<const i64> before, i32 count,
                             Global<const i32> found_keys, Global<const double> found_scores, Global<i32> rows,
                             Global<i32> keys, Global<i32> ranks, Global<double> scores) {
  const i64 at = thread_in_grid();
  if (at >= before[count]) return;
  const i32 row = owner_of(before, 0, count - 1, at), rank = at - before[row];
  rows[at] = row, ranks[at] = rank + 1;
  keys[at] = found_keys[starts[row] + rank], scores[at] = found_scores[starts[row] + rank];
}
