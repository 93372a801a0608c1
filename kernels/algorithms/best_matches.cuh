// How a team keeps one vertex's best matches.
#include "engines/gpu/wedge_tables.cuh"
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

// One vertex's room among the outputs.
struct Room {
  Global<i32> keys;
  Global<double> scores;
  u32 size;

  __device__ Kept at(u32 place) const { return Kept::of({scores[place], keys[place]}); }
  __device__ void put(u32 place, Kept match) const { scores[place] = match.score(), keys[place] = match.key; }
};

// A warp's best matches so far, in order, with Depth of them in each lane. One that is worse than `floor` has no
// chance.
template <class Team, int Threads, int Depth>
struct Best {
  Kept own[Depth], floor;
  i32 top, lanes;  // So many lanes hold the matches that were asked for.

  __device__ Best(double least, i32 top)
      : floor(Kept::of({least, kNoKey})), top(top), lanes((top + Depth - 1) / Depth) {
#pragma unroll
    for (int at = 0; at < Depth; ++at) own[at] = floor;
  }

  __device__ static bool any(bool wants) { return any_lane(wants); }

  __device__ void offer(bool wants, Kept match, const Room& = {}) {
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

  // Writes the matches in order, and returns their number to the team's first thread.
  __device__ u32 finish(const Room& room) {
    if (Team::size() > kLanes) gather();
    u32 count = 0;
#pragma unroll
    for (int depth = 0; depth < Depth; ++depth) {
      const i32 rank = Team::rank() * Depth + depth;
      const bool is_match = rank < top && own[depth].key != kNoKey;
      if (is_match) room.put(rank, own[depth]);
      count += __popc(__ballot_sync(kAllLanes, is_match));
    }
    return count;
  }

  // Leaves the best of a whole block in its first warp.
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

// Keeps more matches than registers hold. They gather in their room, until they are twice as many as were asked for.
// Then they are sorted, and the last that stays sets the floor. Given no room, it only counts.
template <class Team, int Threads>
struct Best<Team, Threads, 0> {
  Kept floor;
  u32 top, held = 0;

  __device__ Best(double least, i32 top) : floor(Kept::of({least, kNoKey})), top(top) { hold(0); }

  __device__ static bool any(bool wants) { return Team::size() > kLanes ? __syncthreads_or(wants) : any_lane(wants); }

  __device__ void offer(bool wants, Kept match, const Room& room) {
    if (wants && match.beats(floor))
      if (const u32 place = atomicAdd(&counter()[0], 1u); place < room.size) room.put(place, match);
    Team::sync();
    held = counter()[0];
    Team::sync();
    if (held / 2 < top || !room.size) return;
    sort(room);
    floor = room.at(top - 1);
    hold(top);
  }

  __device__ u32 finish(const Room& room) {
    if (room.size) sort(room);
    return smaller(held, top);
  }

 private:
  __device__ static SharedSlice<u32> counter() {
    __shared__ Shared<u32, Threads / kLanes> counters;
    return counters + Team::in_block();
  }

  __device__ void hold(u32 count) {
    if (held = count; !Team::rank()) counter()[0] = count;
    Team::sync();
  }

  // This is a bitonic sort whose runs all have the best first, so that the places past the last need no padding.
  __device__ void sort(const Room& room) const {
    for (u32 half = 1; half < held; half *= 2)
      for (u32 apart = half; apart; apart /= 2) {
        for (u32 pair = Team::rank(), low; (low = pair + (pair & -apart)) < held; pair += Team::size()) {
          const u32 high = low ^ (apart == half ? 2 * half - 1 : apart);
          if (high >= held) continue;
          if (const Kept first = room.at(low), second = room.at(high); second.beats(first))
            room.put(low, second), room.put(high, first);
        }
        Team::sync();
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
