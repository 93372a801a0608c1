// What one event adds to the counts of motifs, for the CPU and the GPU alike. motifs.py explains the formula. A term
// may be negative, so the counts are added modulo 2^64.
constexpr int kMotifs = 36;
constexpr int kTriangleMotifs = 8;

// An event between two of a motif's corners, which are 0, 1 and 2.
struct Arc {
  int from, to;

  __device__ constexpr Arc back() const { return {to, from}; }
};

// The first event is a->b. Another is then ab, ba, ac, ca, bc or cb, in that order.
__device__ constexpr int kind_of(Arc first, Arc other) {
  const int from = other.from == first.from ? 0 : other.from == first.to ? 1 : 2;
  const int to = other.to == first.from ? 0 : other.to == first.to ? 1 : 2;
  return 2 * (from + to - 1) + (from > to);
}

// Returns a motif's place in the table of Paranjape, Benson and Leskovec, row by row.
__device__ constexpr int motif_of(Arc first, Arc second, Arc third) {
  return 6 * (5 - kind_of(first, second)) + kind_of(first, third);
}

// The triangles are two to a row, in the first four rows.
__device__ constexpr int triangle_number(int motif) { return motif / 6 * 2 + motif % 2; }
__device__ constexpr int triangle_motif(int number) { return number / 2 * 6 + (number < 4 ? 2 : 4) + number % 2; }

// How many of a list's events lie before four places around one event: where its window starts, where its moment starts
// and ends, and where its window ends.
struct Around {
  i32 start, before, after, end;

  __device__ bool has_others() const { return start != before || after != end; }

  __device__ Around operator-(Around b) const {
    return {start - b.start, before - b.before, after - b.after, end - b.end};
  }

  // Moves on to an event that is not earlier than the last.
  __device__ void advance(const List& list, const Timeline& timeline, i32 event) {
    const auto seek = [&](i32 a, i32 b, i32 bound) {
      return i32(list.from(list.begin + (a < b ? b : a)).seek(bound) - list.begin);
    };
    start = seek(0, start, timeline.window_start[event]), before = seek(start, before, timeline.moment_start[event]);
    after = seek(before, after, timeline.moment_end[event]), end = seek(after, end, timeline.window_end[event]);
  }
};

struct BothWays {
  Around forward, backward;

  __device__ bool has_others() const { return forward.has_others() || backward.has_others(); }

  __device__ void advance(const Side& side, const Timeline& timeline, i32 event) {
    forward.advance(side.forward, timeline, event), backward.advance(side.backward, timeline, event);
  }
};

// Calls add(motif, term) for an event, its partners of one kind, and the third events of one kind. Where all three are
// of one pair, each motif would be counted once for each place of the third, so only the middle is taken.
template <bool kIsOnePair, class Add>
__device__ __attribute__((always_inline)) inline void add_terms(Arc own, Arc partner, Around partners, Arc third,
                                                                Around thirds, Add add) {
  const u64 later = partners.end - partners.after, earlier = partners.before - partners.start;
  add(motif_of(own, third, partner), -(later * thirds.after));
  add(motif_of(partner, third, own), earlier * thirds.before);
  if (kIsOnePair) return;
  add(motif_of(third, own, partner), later * thirds.before);
  add(motif_of(own, partner, third), later * thirds.end);
  add(motif_of(third, partner, own), -(earlier * thirds.start));
  add(motif_of(partner, own, third), -(earlier * thirds.after));
}

template <bool kIsOnePair = false, class Add>
__device__ __attribute__((always_inline)) inline void add_terms(Arc own, Arc partner, BothWays partners, Arc third,
                                                                BothWays thirds, Add add) {
  add_terms<kIsOnePair>(own, partner, partners.forward, third, thirds.forward, add);
  add_terms<kIsOnePair>(own, partner, partners.forward, third.back(), thirds.backward, add);
  add_terms<kIsOnePair>(own, partner.back(), partners.backward, third, thirds.forward, add);
  add_terms<kIsOnePair>(own, partner.back(), partners.backward, third.back(), thirds.backward, add);
}

// Calls add(motif, term, credits_source, credits_target) for the stars and pairs of an event. At each end, forward is
// the events that leave it.
template <class Add>
__device__ __attribute__((always_inline)) inline void add_star_terms(BothWays pair, BothWays at_source,
                                                                     BothWays at_target, Add add) {
  constexpr Arc own{0, 1};
  add_terms<true>(own, own, pair, own, pair, [&](int motif, u64 term) { add(motif, term, true, true); });
  add_terms(own, own, pair, {0, 2}, BothWays{at_source.forward - pair.forward, at_source.backward - pair.backward},
            [&](int motif, u64 term) { add(motif, term, true, false); });
  add_terms(own, own, pair, {1, 2}, BothWays{at_target.forward - pair.backward, at_target.backward - pair.forward},
            [&](int motif, u64 term) { add(motif, term, false, true); });
}

// Walks one direction of the side from corner 0 to `kEnd`. Its partners are on the other side at corner 0, and the
// third events on the side from corner 1 to corner 2, which is only searched.
template <int kEnd, bool kIsForward>
__device__ __attribute__((always_inline)) inline void walk_side(const Timeline& timeline, const List& own,
                                                                const Side& other, const Side& last,
                                                                u64 (&counts)[kTriangleMotifs]) {
  BothWays partners{}, thirds{};
  for (i64 at = own.begin; at < own.end; ++at) {
    const i32 event = own.items[at];
    partners.advance(other, timeline, event);
    if (!partners.has_others()) continue;
    thirds.advance(last, timeline, event);
    add_terms(kIsForward ? Arc{0, kEnd} : Arc{kEnd, 0}, {0, 3 - kEnd}, partners, {1, 2}, thirds,
              [&](int motif, u64 term) { counts[triangle_number(motif)] += term; });
  }
}

// Calls add(motif, count) for a share of a triangle whose longest side is its last.
template <class Add>
__device__ inline void add_triangle_terms(const Timeline& timeline, const PairLists& pairs, const Triangle& triangle,
                                          Share share, Add add) {
  const Side ab = triangle.ab(pairs), ac = triangle.ac(pairs), bc = triangle.bc(pairs);
  u64 counts[kTriangleMotifs] = {};
  walk_side<1, true>(timeline, share.of(ab.forward), ac, bc, counts);
  walk_side<1, false>(timeline, share.of(ab.backward), ac, bc, counts);
  walk_side<2, true>(timeline, share.of(ac.forward), ab, bc, counts);
  walk_side<2, false>(timeline, share.of(ac.backward), ab, bc, counts);
#pragma unroll
  for (int number = 0; number < kTriangleMotifs; ++number)
    if (counts[number]) add(triangle_motif(number), counts[number]);
}
