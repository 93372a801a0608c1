// One vertex's best matches, found without reading its hubs' lists. Both engines include this, after terms.cuh.
// trustkit/algorithms/hub_search.py describes the tree.
#include "scores.cuh"

// These are the vertices, or the tree's nodes, which are scored as if they were vertices.
struct Candidates {
  Global<const i64> offsets;
  Global<const i32> ids;
  Global<const double> values, sizes;
  Global<const i32> keys;
};

struct HubQuestion {
  Candidates vertices, nodes;
  Global<const i64> second_offsets;
  Global<const i32> second_ids;
  Global<const double> scales;
  Global<const i32> members, places;
  i32 member_count, leaf_size, first_leaf, hub_length, term, measure, includes_edges, min_common;
  double min_score;
};

// It keeps up to `room` matches in order. A step is one list, or one entry of it, that is looked at or moved.
template <bool IsWeighted>
class HubSearch {
 public:
  __device__ HubSearch(const HubQuestion& question, i32 u, Global<i32> keys, Global<double> scores, i32 room)
      : question_(question),
        own_(question.vertices.offsets[u]),
        degree_(question.vertices.offsets[u + 1] - own_),
        u_(u),
        keys_(keys),
        scores_(scores),
        room_(room),
        floor_{question.min_score, kNoKey} {}

  // Returns the number of matches, or -1 if they would take more steps than this.
  __device__ i32 run(i64 most_steps) {
    for (i64 entry = own_; entry < own_ + degree_ && steps <= most_steps; ++entry) {
      const i32 w = question_.vertices.ids[entry];
      const i64 begin = question_.second_offsets[w], end = question_.second_offsets[w + 1];
      for (i64 at = begin; at < end && end - begin < question_.hub_length; ++at) offer(question_.second_ids[at]);
    }
    // With values, the members beside u are much like it. Their scores keep the descent from going astray.
    if constexpr (IsWeighted) offer_members(i64(question_.places[u_]) - room_ / 2 - 1, room_ + 2);
    // `waiting` has a bit for each level above the node, which is set if the other child there is yet to be tried.
    for (u32 node = 1, waiting = 0; steps <= most_steps;) {
      if (node < u32(question_.first_leaf)) {
        const Match left = match_of(question_.nodes, 2 * node), right = match_of(question_.nodes, 2 * node + 1);
        if (left.beats(floor_) | right.beats(floor_)) {
          node = 2 * node + right.beats(left), waiting = 2 * waiting + (left.beats(floor_) & right.beats(floor_));
          continue;
        }
      } else {
        offer_members(i64(node - question_.first_leaf) * question_.leaf_size, question_.leaf_size);
      }
      do {
        if (!waiting) return held_;
        while (!(waiting & 1)) waiting /= 2, node /= 2;
        waiting ^= 1, node ^= 1;
      } while (!match_of(question_.nodes, node).beats(floor_));
    }
    return -1;
  }

  i64 steps = 0;

 private:
  // Returns the entry of an id in a sorted list that is not empty, or -1.
  __device__ static i64 find(Global<const i32> ids, i64 start, u32 length, i32 id) {
    for (; length > 1; length -= length / 2) start += ids[start + length / 2] <= id ? length / 2 : 0;
    return ids[start] == id ? start : -1;
  }

  // Calls visit(u's entry, the other's entry) for each id that they share.
  template <class Visit>
  __device__ void for_each_common(const Candidates& others, i32 other, Visit visit) {
    const Global<const i32> ids = question_.vertices.ids;
    const i64 start = others.offsets[other];
    const u32 length = others.offsets[other + 1] - start, shorter = length < degree_ ? length : degree_;
    steps += 1 + shorter;
    for (u32 at = 0; at < shorter; ++at) {
      const i64 own = length < degree_ ? find(ids, own_, degree_, others.ids[start + at]) : own_ + at;
      const i64 entry = length < degree_ ? start + at : find(others.ids, start, length, ids[own]);
      if (own >= 0 && entry >= 0) visit(own, entry);
    }
  }

  __device__ Match match_of(const Candidates& others, i32 other) {
    const Global<const double> values = question_.vertices.values;
    const i32 term = question_.term;
    i32 lacking = question_.min_common;
    const auto scored = [&](auto sum, double unit) {
      if (!sum || lacking > 0) return Match{0, kNoKey};
      const double size = question_.vertices.sizes[u_];
      return Match{score_of(question_.measure, sum, unit, size, others.sizes[other]), others.keys[other]};
    };
    if constexpr (IsWeighted) {
      WideSum sum{};
      const auto term_at = [&](i64 own, i64 entry) { return weighted_term(term, values[own], others.values[entry]); };
      for_each_common(others, other,
                      [&](i64 own, i64 entry) { sum.widen(WideSum::exponent_of(term_at(own, entry))), --lacking; });
      if (!sum.high) return {0, kNoKey};
      for_each_common(others, other,
                      [&](i64 own, i64 entry) { sum.add(WideSum::amount(term_at(own, entry), sum.high)); });
      return scored(sum.value(), 1);
    } else {
      const double scale = term == kOne ? 1 : double(question_.scales[u_]);
      u64 sum = 0;
      for_each_common(others, other,
                      [&](i64 own, i64) { sum += term == kOne ? 1 : amount_of(term, values[own], scale), --lacking; });
      return scored(sum, term == kOne ? 1 : 1 / scale);
    }
  }

  __device__ void offer_members(i64 first, i64 count) {
    for (i64 at = first < 0 ? 0 : first; at < first + count && at < question_.member_count; ++at)
      offer(question_.members[at]);
  }

  // A vertex may be offered more than once.
  __device__ void offer(i32 v) {
    const Match match = match_of(question_.vertices, v);
    if (!match.beats(floor_) || v == u_) return;
    if (!question_.includes_edges && find(question_.vertices.ids, own_, degree_, v) >= 0) return;
    i32 place = held_;
    while (place && match.beats({scores_[place - 1], keys_[place - 1]})) --place, ++steps;
    if (place && keys_[place - 1] == match.key) return;
    held_ += held_ < room_;
    for (i32 at = held_ - 1; at > place; --at) keys_[at] = keys_[at - 1], scores_[at] = scores_[at - 1];
    keys_[place] = match.key, scores_[place] = match.score;
    if (held_ == room_) floor_ = {scores_[room_ - 1], keys_[room_ - 1]};
  }

  const HubQuestion& question_;
  const i64 own_;
  const u32 degree_;
  const i32 u_;
  const Global<i32> keys_;
  const Global<double> scores_;
  const i32 room_;
  i32 held_ = 0;
  Match floor_;
};
