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
};

// Room for one vertex's matches, in shared memory or among the outputs.
struct Room {
  SharedSlice<i32> keys;
  SharedSlice<double> scores;
  u32 size;

  __device__ Kept at(u32 place) const { return Kept::of({scores[place], keys[place]}); }
  __device__ void put(u32 place, Kept match) const { scores[place] = match.score(), keys[place] = match.key; }
};

// The candidates that beat `floor` gather in a room. When that overflows they are sorted, and the last that stays sets
// the floor. The room is in shared memory, or for a Depth of 0 the vertex's own, and given none of that it only counts.
template <class Team, int Threads, int Depth>
struct Best {
  Kept floor;
  u32 top, held = 0;

  __device__ Best(double least, i32 top) : floor(Kept::of({least, kNoKey})), top(top) { hold(0); }

  // Returns false if the match must be offered again, after make_room.
  __device__ bool offer(Kept match, const Room& own) const {
    if (!match.beats(floor)) return true;
    const Room room = gathering(own);
    const u32 place = atomicAdd(&counter()[0], 1u);
    if (place < room.size) room.put(place, match);
    return place < room.size || !room.size;
  }

  // The whole team calls it after its offers. It tells whether any was refused.
  __device__ bool make_room(const Room& own) {
    const Room room = gathering(own);
    Team::sync();
    held = counter()[0];
    Team::sync();
    if (held <= room.size || !room.size) return false;
    sort(room, room.size);
    floor = room.at(top - 1);
    hold(top);
    return true;
  }

  // Writes the matches in order, and returns their number.
  __device__ u32 finish(const Room& own) const {
    const Room room = gathering(own);
    const u32 count = smaller(held, top);
    if (room.size) sort(room, held);
    for (u32 rank = Team::rank(); Depth && rank < count; rank += Team::size()) own.put(rank, room.at(rank));
    return count;
  }

 private:
  static constexpr int kTeams = Team::kIsWarp ? Threads / kLanes : 1;
  static constexpr int kRoom = Team::kIsWarp ? (Depth + 1) * kLanes : Threads;
  // In a room of just `top` places, make_room would free none. Python gives a Depth of 0 twice that, or room for all.
  static_assert(kRoom > Depth * kLanes);

  __device__ static Room gathering(const Room& own) {
    if constexpr (!Depth) return own;
    __shared__ Shared<i32, kRoom * kTeams> keys;
    __shared__ Shared<double, kRoom * kTeams> scores;
    return {keys + kRoom * Team::in_block(), scores + kRoom * Team::in_block(), kRoom};
  }

  __device__ static SharedSlice<u32> counter() {
    __shared__ Shared<u32, kTeams> counters;
    return counters + Team::in_block();
  }

  __device__ void hold(u32 count) {
    if (held = count; !Team::rank()) counter()[0] = count;
    Team::sync();
  }

  __device__ static void sort(const Room& room, u32 count) {
    if constexpr (Depth && !Team::kIsWarp) {
      // A block has a thread or more for each match, which count those that beat it.
      const LaneGroup group{31 - __clz(Threads / larger<u32>(count, Threads / kLanes))};
      const u32 place = Team::rank() >> group.bits;
      const Kept match = place < count ? room.at(place) : Kept{};
      u32 rank = 0;
      for (u32 other = group.rank(); place < count && other < count; other += group.size())
        rank += room.at(other).beats(match);
      rank = group.sum(rank);
      Team::sync();
      if (place < count && !group.rank()) room.put(rank, match);
      return Team::sync();
    }
    // This is a bitonic sort whose runs all have the best first, so that the places past the last need no padding.
    for (u32 half = 1; half < count; half *= 2)
      for (u32 apart = half; apart; apart /= 2) {
        for (u32 pair = Team::rank(), low; (low = pair + (pair & -apart)) < count; pair += Team::size()) {
          const u32 high = low ^ (apart == half ? 2 * half - 1 : apart);
          if (high >= count) continue;
          if (const Kept first = room.at(low), second = room.at(high); second.beats(first))
            room.put(low, second), room.put(high, first);
        }
        Team::sync();
      }
  }
};

// Returns a score that `top` of the team's threads have reached, or 0. Starting from it keeps nearly all others out.
// Each lane of the first warp stands for the same lane of all warps, and for `each` of their threads.
template <class Team, int Threads, int Depth>
__device__ inline float score_reached(float own, i32 top) {
  __shared__ Shared<float, Threads> scores;
  const int each = Depth > 1 ? (top + kLanes - 1) / kLanes : 1;
  if (!Team::kIsWarp) scores[threadIdx.x] = own, Team::sync();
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
    if (Team::kIsWarp) return own;
    if (!lane()) scores[0] = own;
  }
  Team::sync();
  return scores[0];
}
