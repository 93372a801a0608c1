// Features of an event's past, for the CPU and the GPU alike. events/past.py defines them.

__device__ inline List past_of(const List& list, const Timeline& timeline, i32 event) {
  return list.within(timeline.window_start[event], timeline.moment_start[event]);
}

// A sum as two doubles, which hold 104 bits exactly. So it does not depend on the order of its terms, unless they
// differ by a factor of more than 10^15.
struct TwoDoubles {
  double high, low;

  __device__ TwoDoubles operator+(TwoDoubles other) const {
    const double sum = high + other.high, taken = sum - high;
    const double rest = (high - (sum - taken)) + (other.high - taken) + (low + other.low), rounded = sum + rest;
    return {rounded, rest - (rounded - sum)};
  }
};

// Sums the values of any range of some lists' events, without a subtraction, so a large value leaves no trace once it
// has left the window. Node k is the sum of nodes 2k and 2k + 1, and the nodes from `leaves` on are the events.
struct SumTree {
  Global<double> nodes;
  Global<const i32> items;
  Global<const double> values;
  i64 leaves;

  __device__ TwoDoubles operator[](i64 node) const {
    if (node >= leaves) return {values[items[node - leaves]], 0};
    return {nodes[2 * node], nodes[2 * node + 1]};
  }

  __device__ void fill(i64 node) const {
    const TwoDoubles sum = (*this)[2 * node] + (*this)[2 * node + 1];
    nodes[2 * node] = sum.high, nodes[2 * node + 1] = sum.low;
  }

  __device__ double sum(const List& range) const {
    TwoDoubles total{0, 0};
    for (i64 begin = range.begin + leaves, end = range.end + leaves; begin < end; begin /= 2, end /= 2) {
      if (begin % 2) total = total + (*this)[begin++];
      if (end % 2) total = total + (*this)[--end];
    }
    return total.high;
  }
};

// Returns `event` if the list has an event in its past, and otherwise a later event before which it cannot have.
__device__ inline i32 next_with_past(List& list, const Timeline& timeline, i32 event) {
  list.begin = list.seek(timeline.window_start[event]);
  if (!list.size()) return timeline.events;
  const i32 next = timeline.moment_end[list.items[list.begin]];
  return next < event ? event : next;
}

// Calls credit(event) for those of a list that have an event of both other sides in their past. It leaps over the rest,
// so a busy pair is not walked for each of its common neighbours.
template <class Credit>
__device__ inline void credit_common(const Timeline& timeline, List own, Side first, Side second, Credit credit) {
  while (own.size()) {
    const i32 event = own.items[own.begin];
    const auto next_of = [&](Side& side) {
      const i32 a = next_with_past(side.forward, timeline, event), b = next_with_past(side.backward, timeline, event);
      return a < b ? a : b;
    };
    i32 next = next_of(first);
    if (next == event) next = next_of(second);
    if (next == event) credit(event), ++own.begin;
    else own.begin = own.seek(next);
  }
}

template <class Credit>
__device__ inline void credit_common(const Timeline& timeline, const PairLists& pairs, Triangle triangle, Share share,
                                     Credit credit) {
  for (int list = 0; list < 6; ++list) {
    const Side own = triangle.bc(pairs);
    credit_common(timeline, share.of(list % 2 ? own.backward : own.forward), triangle.ab(pairs), triangle.ac(pairs),
                  credit);
    if (list % 2) triangle = triangle.turned();
  }
}

// Finds the widest scatter and gather that one event, from a middle to a target, is part of.
struct Gathering {
  Timeline timeline;
  Lists leaving, arriving;
  PairLists pairs;
  Global<const i32> previous;  // Each event has the one before it with the same source and target, or -1.
  i32 event;

  __device__ List past(const List& list) const { return past_of(list, timeline, event); }
  __device__ bool is_first(i32 other) const { return previous[other] < timeline.window_start[event]; }

  // Counts the other middles through which an origin has reached the target, unless they cannot be more than `best`.
  __device__ i32 other_middles(i32 origin, const List& gathered, i32 best) const {
    const List scattered = past(leaving[origin]);
    if (scattered.size() - 1 <= best || gathered.size() <= best) return 0;
    const bool is_from_origin = scattered.size() <= gathered.size();
    const List& walked = is_from_origin ? scattered : gathered;
    i32 middles = 0;
    for (i64 at = walked.begin; at < walked.end; ++at) {
      const i32 leg = walked.items[at], middle = (is_from_origin ? timeline.targets : timeline.sources)[leg];
      if (middle == timeline.sources[event] || !is_first(leg)) continue;
      const List first = past(pairs.between(origin, middle));
      if (!first.size()) continue;
      const List second = pairs.between(middle, timeline.targets[event]);
      middles += second.within(timeline.moment_end[first.items[first.begin]], timeline.moment_start[event]).size() > 0;
    }
    return middles;
  }

  // Tries the sources of these events as origins. Those that came to another middle may not have come to this one.
  __device__ i32 best_among(const List& legs, bool reach_middle, const List& gathered, i32 best) const {
    for (i64 at = legs.begin; at < legs.end && best < gathered.size(); ++at) {
      const i32 leg = legs.items[at], origin = timeline.sources[leg];
      if (origin == timeline.targets[event] || !is_first(leg)) continue;
      if (!reach_middle && !past(pairs.between(origin, timeline.sources[event])).size()) continue;
      const i32 middles = other_middles(origin, gathered, best);
      best = middles > best ? middles : best;
    }
    return best;
  }

  __device__ i64 work() const {
    return past(arriving[timeline.sources[event]]).size() * past(arriving[timeline.targets[event]]).size();
  }

  // Returns the most middles that a share of the origins has, or 0 if nothing has come to this event's source.
  __device__ i32 widest(Share share) const {
    const i32 middle = timeline.sources[event];
    const List origins = past(arriving[middle]), replies = past(pairs.events[pairs.list_of[event] ^ 1]);
    if (origins.size() == replies.size()) return 0;
    const List gathered = past(arriving[timeline.targets[event]]);
    const auto legs_before = [&](i64 at) {
      const i32 leg = gathered.items[at], other = timeline.sources[leg];
      return other != middle && is_first(leg) ? past(arriving[other]) : List{gathered.items, 0, 0};
    };
    // Where the middle is a hub, fewer origins are found by going back from the target.
    i64 steps_back = gathered.size();
    for (i64 at = gathered.begin; at < gathered.end && steps_back < origins.size(); ++at)
      steps_back += legs_before(at).size();
    const bool goes_back = steps_back < origins.size();
    i32 best = 0;
    for (i64 at = gathered.begin; at < (goes_back ? gathered.end : gathered.begin + 1); ++at)
      best = best_among(share.of(goes_back ? legs_before(at) : origins), !goes_back, gathered, best);
    return 1 + best;
  }
};
