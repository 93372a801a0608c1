// Draws the edges among a few vertices afresh. Both engines include this, so a seed gives the same graph on each.
// trustkit/algorithms/nulls/redrawing.py explains the method.
#include "switching_draws.cuh"

constexpr u32 kGroupSize = 5;

__device__ inline u64 bit(u32 place) { return u64{1} << place; }
__device__ inline u32 bits_in(u64 mask) { return __popc(u32(mask)) + __popc(u32(mask >> 32)); }

// Hands out a stream's random numbers in turn.
struct Dice {
  u64 key, thrown = 0;

  __device__ u32 under(u32 size) { return below(draw(key, thrown++), size); }
};

// Returns the place of a mask's set bit that has so many others below it.
__device__ inline u32 nth_bit(u64 mask, u32 others) {
  for (; others; --others) mask &= mask - 1;
  return bits_in(~mask & (mask - 1));
}

// Clears one of a mask's set bits at random, and returns its place.
__device__ inline u32 take_any(u64& mask, Dice& dice) {
  const u32 place = nth_bit(mask, dice.under(bits_in(mask)));
  mask ^= bit(place);
  return place;
}

// Each member of a group has three fields of three bits: its arcs out, its arcs in, and its links, within the group.
using Degrees = u64;
enum Role : u32 { kLeaving, kArriving, kLinked };

__device__ inline Degrees unit(u32 member, u32 role) { return bit(9 * member + 3 * role); }
__device__ inline u32 edges_at(Degrees degrees, u32 member) {
  const u32 fields = u32(degrees >> 9 * member);
  return (fields & 7) + (fields >> 3 & 7) + (fields >> 6 & 7);
}

// A graph on a group has two bits for each pair of members: 0 if they are apart, or 1 plus the lower one's role.
using Pattern = u32;
__device__ constexpr u32 shift_of_pair(u32 lower, u32 higher) { return higher * (higher - 1) + 2 * lower; }
__device__ inline u32 opposite(u32 role) { return role == kLinked ? role : 1 - role; }

// Visits every graph that has these degrees, deciding one pair at each level.
template <u32 kLower = 0, u32 kHigher = 1, class Visit>
__device__ inline void for_each_pattern(Degrees left, Pattern pattern, Visit& visit) {
  if constexpr (kLower == kGroupSize - 1) {
    visit(pattern);
  } else {
    // These are the pairs that each of the two is still in, after this one.
    constexpr u32 kLowerPairs = kGroupSize - 1 - kHigher, kHigherPairs = kGroupSize - 2 - kLower;
    for (u32 choice = 0; choice < 4; ++choice) {
      Degrees rest = left;
      if (choice) {
        const Degrees own = unit(kLower, choice - 1), other = unit(kHigher, opposite(choice - 1));
        if (!(left & 7 * own) || !(left & 7 * other)) continue;
        rest -= own + other;
      }
      if (edges_at(rest, kLower) > kLowerPairs || edges_at(rest, kHigher) > kHigherPairs) continue;
      for_each_pattern<kLowerPairs ? kLower : kLower + 1, kLowerPairs ? kHigher + 1 : kLower + 2>(
          rest, pattern | choice << shift_of_pair(kLower, kHigher), visit);
    }
  }
}

// One sample's slots, of which the arcs' come first. Its vertices are those from `first_vertex` on.
template <class Slots>
struct Sample {
  Slots slots;
  u32 arc_slots, all_slots, first_vertex;

  // Calls visit(slot, tail, head) for each edge within a group, with its ends as places among the members.
  template <class Visit>
  __device__ void for_each_within(u64 group, Visit visit) const {
    for (u32 slot = 0; slot < all_slots; ++slot) {
      const Edge edge = slots[slot];
      if (is_loop(edge)) continue;
      const u64 tail = bit(u32(edge) - first_vertex), head = bit(u32(edge >> 32) - first_vertex);
      if ((tail | head) & ~group) continue;
      visit(slot, bits_in(group & (tail - 1)), bits_in(group & (head - 1)));
    }
  }

  // Replaces a group's edges. The new ones take the slots in a random order, as the switches' uniformity requires.
  __device__ void put(u64 group, Pattern pattern, Dice& dice) const {
    u64 arcs = 0, links = 0;  // An edge has the bit 8 * tail + head.
    for (u32 higher = 1; higher < kGroupSize; ++higher)
      for (u32 lower = 0; lower < higher; ++lower) {
        const u32 role = (pattern >> shift_of_pair(lower, higher) & 3) - 1;
        if (role == kLeaving) arcs |= bit(8 * lower + higher);
        if (role == kArriving) arcs |= bit(8 * higher + lower);
        if (role == kLinked) links |= bit(8 * lower + higher);
      }
    for_each_within(group, [&](u32 slot, u32, u32) {
      const u32 ends = slot < arc_slots ? take_any(arcs, dice) : take_any(links, dice);
      slots[slot] = u64{first_vertex + nth_bit(group, ends % 8)} << 32 | (first_vertex + nth_bit(group, ends / 8));
    });
  }

  // Returns whether the group's graph changed.
  __device__ bool redraw(u64 group, Dice& dice) const {
    Degrees degrees = 0;
    Pattern present = 0, chosen = 0;
    for_each_within(group, [&](u32 slot, u32 tail, u32 head) {
      const u32 role = slot < arc_slots ? kLeaving : kLinked;
      degrees += unit(tail, role) + unit(head, opposite(role));
      present |=
          tail < head ? (1 + role) << shift_of_pair(tail, head) : (1 + opposite(role)) << shift_of_pair(head, tail);
    });
    u32 seen = 0;
    auto consider = [&](Pattern pattern) { chosen = dice.under(++seen) ? chosen : pattern; };
    for_each_pattern(degrees, 0, consider);
    if (chosen != present) put(group, chosen, dice);
    return chosen != present;
  }
};

// Redraws enough groups to meet each pair of vertices about once, and returns how many changed. There may be up to 64
// vertices. Fewer than a group are made up with ones that have no edge.
template <class Slots>
__device__ inline u32 redraw_round(Sample<Slots> sample, u32 vertices, u64 seed, u64 number, u64 round) {
  Dice dice{draw(key_of_sample(seed, number), bit(61) + round)};
  const u32 size = vertices < kGroupSize ? kGroupSize : vertices;
  u32 changed = 0;
  for (u32 met = 0; met < size * (size - 1); met += kGroupSize * (kGroupSize - 1)) {
    u64 group = 0;
    while (bits_in(group) < kGroupSize) group |= bit(dice.under(size));
    changed += sample.redraw(group, dice);
  }
  return changed;
}
