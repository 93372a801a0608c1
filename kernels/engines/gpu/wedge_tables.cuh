// The tables in which a team adds up one vertex's wedges. trustkit/engines/wedge_classes.py chooses among them.
#include "team.cuh"
#include "wedge_cells.cuh"

// A kernel takes the `rows` of one class. Each is a place in `works`. A block's tile has `tile_words`.
#define CLASS_PARAMETERS(Table)                                                   \
  Global<const i64> works, Global<const i64> rows, i64 count, Global<u64> cursor, \
      Global<typename Table::Word> scratch, i64 tile_words

// These ids are in the table at once.
struct Tile {
  i32 low, high;

  __device__ bool has(i32 v) const { return u32(v - low) < u32(high - low); }
};

// Returns the part of a sorted list that is in the tile. The two searches wait for memory together.
__device__ inline Span within(Global<const i32> ids, Span list, Tile tile) {
  const Global<const i32> own = ids + list.begin;
  u32 first = 0, last = 0;
  for (u32 left = list.length; left; left /= 2) {
    const u32 step = left - left / 2;
    const i32 at_first = own[first + step - 1], at_last = own[last + step - 1];
    first += at_first < tile.low ? step : 0, last += at_last < tile.high ? step : 0;
  }
  return {list.begin + first, last - first};
}

// Gives all the team's threads the combination of their words.
template <class Team, class Combine>
__device__ inline u64 over_team(u64 word, Combine combine) {
  __shared__ Shared<u64, kLanes> of_warps;
  for (int distance = 1; distance < kLanes; distance *= 2)
    word = combine(word, __shfl_xor_sync(kAllLanes, word, distance));
  if (Team::size() == kLanes) return word;
  if (!lane()) of_warps[threadIdx.x / kLanes] = word;
  Team::sync();
  word = of_warps[0];
  for (int warp = 1; warp < Team::size() / kLanes; ++warp) word = combine(word, u64(of_warps[warp]));
  Team::sync();
  return word;
}

template <class Team>
__device__ inline u64 team_total(u64 word) {
  return over_team<Team>(word, [](u64 a, u64 b) { return a + b; });
}

// Returns the shared memory that the launch asked for.
template <class Word>
__device__ inline SharedSlice<Word> launch_shared(i64 words) {
#ifdef TRUSTKIT_EMULATOR
  __shared__ Shared<Word, kMostSharedBytes / sizeof(Word)> most;
  SharedSlice<Word> asked = most + 0;
  return asked.size = words, asked;
#else
  extern __shared__ u64 asked[];
  return reinterpret_cast<Word*>(asked);
#endif
}

// It is a hash table, or has a cell for each id of a tile. A vertex uses only as much of it as its wedges need.
template <class TeamType, class SumType, class Id>
struct Sums {
  using Team = TeamType;
  using Sum = SumType;
  using Word = typename Cell<Sum>::Word;
  static constexpr int kWords = Cell<Sum>::kWords;
  static constexpr Id kEmpty = Id(-1);

  SharedSlice<Word> sums;
  SharedSlice<Id> ids;
  u32 slots;
  u32 size = 0;
  i32 first = -1;  // Unless it hashes, its first cell is this id's.

  __device__ void start_hashing(i64 wedges) {
    size = smaller<i64>((2 * wedges + kLanes) / kLanes * kLanes, slots), first = -1;
    for (u32 slot = Team::rank(); slot < size; slot += Team::size()) ids[slot] = kEmpty, Cell<Sum>::clear(sums, slot);
    Team::sync();
  }

  __device__ void start_cells(Tile tile) {
    size = tile.high - tile.low, first = tile.low;
    for (u32 at = Team::rank(); at < size; at += Team::size()) Cell<Sum>::clear(sums, at);
    Team::sync();
  }

  __device__ u32 home_of(i32 v) const { return __umulhi(u32(v) * 0x9e3779b1u, size); }
  __device__ u32 after(u32 slot) const { return slot + 1 < size ? slot + 1 : 0; }

  // Returns the place of this vertex's cell, or else of an empty one.
  __device__ u32 find(i32 v) const {
    if (first >= 0) return v - first;
    u32 slot = home_of(v);
    while (ids[slot] != Id(v) && ids[slot] != kEmpty) slot = after(slot);
    return slot;
  }

  // Returns the place of this vertex's cell, which it makes if need be.
  __device__ u32 place_of(i32 v) const {
    if (first >= 0) return v - first;
    u32 slot = home_of(v);
    for (Id held; (held = atomicCAS(&ids[slot], kEmpty, Id(v))) != kEmpty && held != Id(v);) slot = after(slot);
    return slot;
  }

  __device__ Sum sum_of(i32 v) const { return Cell<Sum>::read(sums, find(v)); }
  __device__ void add(i32 v, Sum amount) const { Cell<Sum>::add(sums, place_of(v), amount); }

  __device__ void forget(i32 v) const {
    if (const u32 at = find(v); first >= 0 || ids[at] != kEmpty) Cell<Sum>::clear(sums, at);
  }

  // Calls visit(v, sum) on the whole team, with a sum other than 0 once for each vertex reached.
  template <class Visit>
  __device__ void for_each(Visit visit) const {
    for (u32 at = Team::rank(); at - Team::rank() < size; at += Team::size()) {
      const Sum sum = at < size ? Cell<Sum>::read(sums, at) : Sum(0);
      visit(first >= 0 ? first + i32(at) : sum != 0 ? i32(Id(ids[at])) : 0, sum);
    }
  }

  // Goes through a thread's share of the vertices, until take(v, sum) refuses one. Returns where to go on from.
  template <class Take>
  __device__ u32 hand_out(u32 at, Take take) const {
    for (bool goes_on = true; any_lane(goes_on &= at < size);) {
      const Sum sum = goes_on ? Cell<Sum>::read(sums, at) : Sum(0);
      if (sum != 0) goes_on = take(first >= 0 ? first + i32(at) : i32(Id(ids[at])), sum);
      at += goes_on ? Team::size() : 0;
    }
    return at;
  }
};

// It holds all of a vertex's wedges at once.
template <class Team, class Sum, int Slots, int Teams>
struct HashedSums : Sums<Team, Sum, i32> {
  using Word = typename Cell<Sum>::Word;
  static constexpr bool kIsTiled = false;
  static constexpr int kThreads = Teams > 1 ? Teams * kLanes : kHashedBlockThreads;
  static constexpr int kBlocks = resident_blocks(kThreads, Teams == 1 && sizeof(Sum) == 4);

  __device__ static HashedSums open(Global<Word>, i64) {
    constexpr int kWords = Slots * Cell<Sum>::kWords;
    __shared__ Shared<i32, Slots * Teams> all_ids;
    __shared__ Shared<Word, kWords * Teams> all_sums;
    return {{all_sums + kWords * Team::in_block(), all_ids + Slots * Team::in_block(), Slots}};
  }

  template <class Measure, class Use>
  __device__ void for_each_tile(i32 end, i64 work, Measure, Use use) {
    this->start_hashing(work);
    use(Tile{0, end});
    Team::sync();
  }
};

// It takes a vertex's wedges in tiles, from the last ids down. Those are the hubs, where the order is by degree, and
// most wedges end at them. Their tiles have a cell for each id. Where wedges are sparser, tiles are wider and hashed.
template <class Sum, bool IsShared>
struct TiledSums : Sums<BlockTeam, Sum, typename Cell<Sum>::Word> {
  using Word = typename Cell<Sum>::Word;
  static constexpr bool kIsTiled = true;
  static constexpr int kThreads = kTiledThreads, kWords = Cell<Sum>::kWords;
  static constexpr int kBlocks = IsShared && sizeof(Sum) == 4 ? 3 : 2;  // SumKind.tiled_blocks has the same numbers.

  u32 cells;

  __device__ static TiledSums open(Global<Word> scratch, i64 words) {
    SharedSlice<Word> sums = scratch + blockIdx.x * words;
    if constexpr (IsShared) sums = launch_shared<Word>(words);
    const u32 slots = words / (kWords + 1);
    return {{sums, sums + i64(slots) * kWords, slots}, u32(words / kWords)};
  }

  // Calls use(tile) with an empty table for each tile that has wedges. There are at most `work`, all to ids below
  // `end`. measure(tile) returns this thread's share of those in a tile.
  template <class Measure, class Use>
  __device__ void for_each_tile(i32 end, i64 work, Measure measure, Use use) {
    const u32 most = this->slots / 4 * 3;
    float ids_per_wedge = 0;
    for (i32 high = end; high && work;) {
      const u32 width = work <= most ? high : larger(u32(smaller(0.75f * most * ids_per_wedge, 2e9f)), cells);
      const Tile tile{high - i32(smaller<u32>(width, high)), high};
      const i64 wedges = team_total<BlockTeam>(measure(tile)), ids = high - tile.low;
      ids_per_wedge = float(ids) / float(wedges + 1);
      if (wedges > most && ids > cells) continue;
      high = tile.low, work -= wedges;
      if (!wedges) continue;
      if (ids <= cells && (wedges > most || ids < kCellsPerWedge * wedges)) this->start_cells(tile);
      else this->start_hashing(wedges);
      use(tile);
      __syncthreads();
    }
  }
};

// These are the classes of vertices. A wider sum leaves room for fewer in a block.
template <class Sum>
using FewWedges = HashedSums<WarpTeam, Sum, kWarpSlots, kHashedWarps>;
template <class Sum>
using SomeWedges = HashedSums<BlockTeam, Sum, kBlockSlots * 4 / sizeof(Sum) / Cell<Sum>::kWords, 1>;
template <class Sum>
using ManyWedges = TiledSums<Sum, true>;
template <class Sum>
using ManyLists = TiledSums<Sum, false>;
