// Events in order of time, as a space for cycle_walk.cuh. trustkit/algorithms/cycles/timed.py explains the method.
//
// A task's first leg is the event that closes its cycles, and its origin is the side to which it walks.
#include "cycle_walk.cuh"

// cycles/event_links.py has the same numbers.
enum Side { kNoSide, kBackward, kForward };
enum Link {
  kLastArrival,
  kArrivalBefore,
  kLaterTwin,
  kFirstDeparture,
  kDepartureAfter,
  kEarlierTwin,
  kOpening,
  kPlace,
  kAtPlace,
  kLinks
};
enum Mark { kIsNear = 1, kLeavesChosen = 2 };
constexpr i32 kNoEarlier = -1, kNoLater = 0x7fffffff;

// Where the cycles are added up. cycles/event_links.py describes the cells.
struct EventSums {
  Global<u64> closed, through, overflows;
  i32 slots, credits_legs, counts_routes, shortest;
};

struct EventSpace {
  using Leg = i32;

  Global<const i32> sources, targets, window_start;
  // Event y may come before x in a cycle if y < before[x], which is the same as x >= after[y].
  Global<const i32> before, after;
  Global<const i32> links;
  i32 events;
  Global<const i32> keys;  // The order of the user's ids, which only equal times need.
  Global<const unsigned char> marks;
  bool has_marks;
  EventSums sums;
  bool is_forward = false;
  i32 root = 0, goal = 0, floor = 0, ceiling = 0;  // The other legs are from the floor up to, and without, the ceiling.

  __device__ i32 link(int kind, i32 event) const { return links[i64(kind) * events + event]; }
  __device__ Leg within(i32 event) const { return event >= floor && event < ceiling ? event : kNoLeg; }

  __device__ void set_root(i64 side, Leg event) {
    is_forward = side == kForward, root = event;
    goal = is_forward ? sources[root] : targets[root], floor = window_start[root], ceiling = before[root];
  }

  __device__ EventSpace mirrored() const {
    EventSpace other = *this;
    other.set_root(is_forward ? kBackward : kForward, root);
    return other;
  }

  __device__ i32 end_of(Leg leg) const { return is_forward ? targets[leg] : sources[leg]; }

  __device__ Leg first(Leg leg, i32, bool) const {
    return within(link(!is_forward ? kLastArrival : leg == root ? kOpening : kFirstDeparture, leg));
  }

  __device__ Leg next(Leg leg, i32, bool) const {
    return within(link(is_forward ? kDepartureAfter : kArrivalBefore, leg));
  }

  // Of a pair's events, it takes only the one that leaves the most time for the legs to come.
  __device__ bool takes(Leg leg, Leg previous) const {
    if (has_marks && !(marks[leg] & kIsNear)) return false;
    if (!is_forward) return link(kLaterTwin, leg) >= before[previous];
    return link(kEarlierTwin, leg) < (previous == root ? floor : after[previous]);
  }

  // Returns a cycle's leg by its place in order of time.
  __device__ Leg leg_in_order(const Path<Leg>& path, int length, int at) const {
    return at == length - 1 ? root : path.legs[is_forward ? at + 1 : length - 1 - at];
  }

  // Moves to the furthest twin that is from `low` and below `high`, in strides that double and then halve.
  __device__ Leg furthest(Leg leg, int direction, i32 low, i32 high) const {
    const i32 twin = link(direction < 0 ? kEarlierTwin : kLaterTwin, leg);
    if (twin < low || twin >= high) return leg;
    i64 place = link(kPlace, twin);
    for (i64 stride = 1, is_growing = true; stride; stride = is_growing ? 2 * stride : stride / 2) {
      const i64 at = place + direction * stride;
      const i32 other = at >= 0 && at < events ? link(kAtPlace, i32(at)) : kNoEarlier;
      if (other >= low && other < high && sources[other] == sources[leg] && targets[other] == targets[leg]) place = at;
      else is_growing = false;
    }
    return link(kAtPlace, i32(place));
  }

  __device__ Leg earliest(Leg leg, i32 low) const { return furthest(leg, -1, low, ceiling); }
  __device__ Leg latest(Leg leg, i32 high) const { return furthest(leg, 1, floor, high); }
  __device__ u64 twins_between(Leg first, Leg last) const { return link(kPlace, last) - link(kPlace, first) + 1; }
  __device__ static i32 least(i32 a, i32 b) { return a < b ? a : b; }
  __device__ static i32 most(i32 a, i32 b) { return a < b ? b : a; }

  // A cycle whose events all share a time could start anywhere, and is taken from its lowest id. So this returns what
  // the first leg must be below.
  __device__ i32 bound_on_first_leg(const Path<Leg>& path, int length) const {
    if (after[root] >= ceiling) return ceiling;
    const i32 own = keys[targets[root]];
    for (int at = 0; at < length; ++at)
      if (keys[sources[path.legs[at]]] < own) return after[root];
    return ceiling;
  }

  __device__ bool accepts(const Path<Leg>& path, int length) const {
    bool is_wanted = !has_marks;
    for (int at = 0; !is_wanted && at < length; ++at) is_wanted = marks[path.legs[at]] & kLeavesChosen;
    const Leg leg = leg_in_order(path, length, 0);
    return is_wanted && (leg < after[root] || earliest(leg, floor) < bound_on_first_leg(path, length));
  }

  // A route's legs in order of time. Each has those of its pair's events that are in any of the route's cycles.
  struct Route {
    Leg firsts[kLongestCycle], lasts[kLongestCycle], cursors[kLongestCycle];
    u64 ways[kLongestCycle];  // The ways to choose events for the legs up to each one.
  };

  // Returns the route's cycles, or 0 if they are 2^63 or more. It takes an event after all those of the previous leg
  // that may come before it. A run of twins that neither neighbouring leg interrupts is taken at once.
  __device__ u64 count_ways(const Path<Leg>& path, int length, Route& route) const {
    auto& [firsts, lasts, cursors, ways] = route;
    const int last = length - 1;
    firsts[last] = lasts[last] = root;
    for (int at = 0; at < last; ++at)
      firsts[at] = earliest(leg_in_order(path, length, at), at ? after[firsts[at - 1]] : floor);
    for (int at = last - 1; at >= 0; --at)
      lasts[at] = latest(firsts[at], least(before[lasts[at + 1]], at ? ceiling : bound_on_first_leg(path, length)));
    for (int at = 0; at <= last; ++at) cursors[at] = firsts[at], ways[at] = 0;
    for (int at = last;;) {
      // From this event on, the previous leg's next one may come before.
      const i32 limit = at && cursors[at - 1] <= lasts[at - 1] ? after[cursors[at - 1]] : kNoLater;
      if (cursors[at] >= limit) {
        --at;
        continue;
      }
      if (at == last) return ways[last] = ways[last - 1];
      const Leg end = latest(cursors[at], least(least(limit, lasts[at] + 1), before[cursors[at + 1]]));
      const u64 twins = twins_between(cursors[at], end), each = at ? ways[at - 1] : 1;
      if (((each >> 32) * twins) >> 31 || (each * twins) >> 63 || (ways[at] += each * twins) >> 63) return 0;
      cursors[at] = link(kLaterTwin, end), ++at;
    }
  }

  // An event is in as many cycles as the ways to reach it, times the ways on from it. Going back in time gathers the
  // second, and undoes the sums of count_ways, which gives the first without having stored it for each event.
  __device__ void credit_legs(int length, Route& route) const {
    auto& [firsts, lasts, cursors, ways] = route;
    const Global<u64> changes = sums.through + i64(length - sums.shortest) * events;
    const int last = length - 1;
    u64 onward[kLongestCycle];
    for (int at = 0; at <= last; ++at) cursors[at] = lasts[at], onward[at] = 0;
    for (int at = 0; cursors[0] >= firsts[0];) {
      const i32 limit = at < last && cursors[at + 1] >= firsts[at + 1] ? before[cursors[at + 1]] : kNoEarlier;
      if (cursors[at] < limit) {
        ++at;
        continue;
      }
      const Leg begin = earliest(cursors[at], most(most(limit, firsts[at]), at ? after[cursors[at - 1]] : floor));
      const u64 twins = twins_between(begin, cursors[at]);
      const u64 ways_to = at ? ways[at - 1] : 1, ways_on = at < last ? onward[at + 1] : 1;
      const i64 place = link(kPlace, begin);
      atomicAdd(&changes[place], ways_to * ways_on), atomicAdd(&changes[place + twins], 0 - ways_to * ways_on);
      ways[at] -= twins * ways_to, onward[at] += twins * ways_on;
      cursors[at] = link(kEarlierTwin, begin), at -= at > 0;
    }
  }

  __device__ void tally(const Path<Leg>& path, int length) const {
    Route route;
    const u64 ways = sums.counts_routes ? 1 : count_ways(path, length, route);
    const i64 cell = i64(length - sums.shortest) * sums.slots + root % sums.slots;
    if (!ways || (atomicAdd(&sums.closed[cell], ways) + ways) >> 63) atomicAdd(&sums.overflows[0], u64(1));
    else if (sums.credits_legs) credit_legs(length, route);
  }

  __device__ i64 write(const Path<Leg>& path, int length, Global<i64> out) const {
    Route route;
    const u64 ways = count_ways(path, length, route);
    for (int at = 0; at < length; ++at) out[at] = route.lasts[at];
    return ways;
  }
};

// Walks to both sides in turn, and returns the one that ends first, or kNoSide if the steps run out.
__device__ inline int race(const EventSpace& space, i32 root, int shortest, int longest, int steps, bool& has_found) {
  constexpr int kStepsATurn = 8;
  Path<i32> back_path, forth_path;
  Walk<EventSpace> back{space, back_path, shortest, longest}, forth{space, forth_path, shortest, longest};
  const auto found = [&](int) { has_found = true; };
  back.start(kBackward, root), forth.start(kForward, root);
  for (; steps > 0; steps -= kStepsATurn) {
    if (back.advance(kStepsATurn, Unguided(), found)) return kBackward;
    if (forth.advance(kStepsATurn, Unguided(), found)) return kForward;
  }
  return kNoSide;
}

struct Choice {
  int side;
  bool is_short;  // The walk to that side takes only a few steps.
};

// Both sides find the same routes, but one may have a hub. The choice depends on the root's window alone, so that a
// listing keeps its order however time is sliced.
__device__ inline Choice choose_side(EventSpace space, i32 root, int shortest, int longest) {
  constexpr int kShortRace = 64, kLongRace = 1 << 14, kLegsOfLongRace = 3;
  if (space.link(kLastArrival, root) < space.window_start[root] || space.link(kOpening, root) >= space.before[root] ||
      (space.has_marks && !(space.marks[root] & kIsNear)))
    return {kNoSide, true};
  space.has_marks = false;
  bool has_found = false;
  int side = kNoSide;
  // The second race is longer, and looks only a few legs deep. A loop keeps a GPU's code to one copy of the two walks.
  for (int round = 0; round < 2; ++round) {
    const int legs = round && longest > kLegsOfLongRace ? kLegsOfLongRace : longest;
    side = race(space, root, shortest, legs, round ? kLongRace : kShortRace, has_found);
    if (side && !round) return {has_found ? side : kNoSide, true};
  }
  return {side ? side : kBackward, false};
}
