// A team turns a row into a bit matrix of the edges among its entries, and counts the cliques in that.
// cliques.py explains the method, and each array.
#include "clique_search.cuh"
#include "engines/gpu/group_scan.cuh"

enum Credit { kTotal, kVertices, kEntries };

#if __CUDA_ARCH__ >= 1000
constexpr int kSearchingBlocks = 4;  // On these cards a search needs more registers, or it spills.
#else
constexpr int kSearchingBlocks = 5;  // Shared memory allows a V100 no more, and this leaves a search 96 registers.
#endif
constexpr int kPairsPerSearcher = 4;  // A part of a row gives each thread at least so many.

// A row's room has a hash table from its ids to their places, its matrix, and a mask of the vertices that are not free.
__device__ constexpr int room_for(int ids) { return 2 * kSlotsPerId * ids + (ids + 1) * (ids / 32 | 1); }

template <class TeamType, int MostIds, int Teams>
struct InShared {
  using Team = TeamType;
  using Words = SharedSlice<u32>;

  __device__ static Words room(Global<u32>, i64) {
    __shared__ Shared<u32, room_for(MostIds) * Teams> words;
    return words + room_for(MostIds) * Team::in_block();
  }
};
using ShortRows = InShared<WarpTeam, kShortRowIds, kCliqueThreads / kLanes>;
using MiddleRows = InShared<BlockTeam, kMiddleRowIds, 1>;

struct LongRows {
  using Team = BlockTeam;
  using Words = Global<u32>;

  __device__ static Words room(Global<u32> rooms, i64 size) { return rooms + blockIdx.x * size; }
};

template <class Team, bool kIsSymmetric, class Words>
__device__ inline BitMatrix<Words> fill_matrix(const Rows& block, Span row, Words room) {
  const int bits = 32 - __clz(kSlotsPerId * row.length - 1);
  const u32 slots = 1u << bits, words = (row.length + 31) / 32;
  const Words keys = room, places = room + slots;
  const BitMatrix<Words> matrix{room + 2 * slots, row.length, words, words | 1};  // An odd stride spreads the banks.
  const auto slot_of = [&](u32 id) { return id * 0x9e3779b1u >> (32 - bits); };
  Team::sync();  // The last row's room is free.
  for (u32 slot = Team::rank(); slot < slots; slot += Team::size()) keys[slot] = ~0u;
  for (u32 at = Team::rank(); at < (row.length + 1) * matrix.stride; at += Team::size()) matrix.cells[at] = 0;
  Team::sync();
  for (u32 place = Team::rank(); place < row.length; place += Team::size()) {
    const u32 id = block.ids[row.begin + place];
    u32 slot = slot_of(id);
    while (atomicCAS(&keys[slot], ~0u, id) != ~0u) slot = (slot + 1) & (slots - 1);
    places[slot] = place;
  }
  Team::sync();
  deal_to_warps<Team>({0, row.length}, [&](i64 first, u32 step, bool has_line) {
    const Span list = has_line ? row_span(block, block.ids[row.begin + first + lane() * step]) : Span{};
    GroupScan()(block.ids, list, [&](int owner, u32 id) {
      u32 slot = slot_of(id), key;
      while ((key = keys[slot]) != id && key != ~0u) slot = (slot + 1) & (slots - 1);
      if (key != id) return;
      const u32 line = u32(first) + owner * step, place = places[slot];
      atomicOr(&matrix.cells[line * matrix.stride + place / 32], 1u << place % 32);
      if (kIsSymmetric) atomicOr(&matrix.cells[place * matrix.stride + line / 32], 1u << line % 32);
    });
  });
  Team::sync();
  return matrix;
}

#define ROW_PARAMETERS                                                                                     \
  Global<const i64> offsets, Global<const i32> ids, Global<const i32> rows, i64 count, Global<u64> cursor, \
      Global<u32> rooms, i64 room_size, Global<u64> cells

// Hands out rows, which are listed longest first. Where they are many, a warp claims up to four at once. Those are far
// apart in the list, so that the longest do not all fall to the first few warps.
template <class Team>
struct RowClaims {
  Global<u64> cursor;
  i64 count, item = count;

  __device__ bool next() {
    const i64 step = Team::size() == kLanes ? smaller(larger((count + 3) / 4, warps_in_grid()), count) : count;
    return (item += step) < count || (item = Team::claim(cursor, 1)) < step;
  }
};

__device__ inline void add_halves(Global<u64> cells, u64 found) {
  add_to_total(cells, found & 0xffffffff), add_to_total(cells + 1, found >> 32);
}

// A 4-clique is a triangle in the matrix: each bit of a line names another, with which it is ANDed.
template <class Class>
__global__ void __launch_bounds__(kCliqueThreads, resident_blocks(kCliqueThreads)) count_four_cliques(ROW_PARAMETERS) {
  using Team = typename Class::Team;
  const Rows block{offsets, ids};
  const auto room = Class::room(rooms, room_size);
  u64 found = 0;
  for (RowClaims<Team> claims{cursor, count}; claims.next();) {
    const auto matrix = fill_matrix<Team, false>(block, row_span(block, rows[claims.item]), room);
    for (u32 word = 0; word < matrix.words; ++word)
      for (u32 line = 32 * word + Team::rank(); line < matrix.size; line += Team::size())
        for (u32 other = 0, named = matrix.at(line, word); named && other <= word; ++other)
          found += matrix.edges_between(word, named, other, matrix.at(line, other));
  }
  add_halves(cells, found);
}

// A thread's place among all that search one row, in any of its parts.
struct Searcher {
  u32 rank, count;
};

// Two lines, with low <= high.
struct Pair {
  u32 high, low;
};

// Numbers the pairs from which searches start, so that no lane looks for one while the others wait. lows(high, word)
// gives a line's partners as bits. `ends` has the number of pairs up to each line's last.
template <class Words, class Lows>
struct Pairs {
  Words ends;
  u32 lines;
  Lows lows;

  template <class Team>
  __device__ void number() const {
    for (u32 high = lane(), total = 0; Team::rank() < kLanes && high - lane() < lines; high += kLanes) {
      u32 count = 0;
      for (u32 word = 0; high < lines && word <= high / 32; ++word) count += __popc(lows(high, word));
      total += inclusive_sum(count);
      if (high < lines) ends[high] = total;
      total = from_lane(total, kLanes - 1);
    }
    Team::sync();
  }

  __device__ Pair at(u32 index) const {
    u32 high = 0, word = 0, low = 0, bits;
    for (u32 left = lines; left > 1; left -= left / 2) high += ends[high + left / 2 - 1] <= index ? left / 2 : 0;
    u32 rest = ends[high] - 1 - index;
    for (; rest >= u32(__popc(bits = lows(high, word))); ++word) rest -= __popc(bits);
    for (u32 step = 16; step; step /= 2) low += u32(__popc(bits & ((1u << (low + step)) - 1))) <= rest ? step : 0;
    return {high, 32 * word + low};
  }

  // Calls begin(pair) to start a search from each of a searcher's pairs, and end(pair) when it has finished.
  template <class Begin, class End>
  __device__ void search_each(Searcher searcher, CliqueSearch<Words>& search, CliqueSum& sum, Begin begin,
                              End end) const {
    Pair pair;
    for (u32 index = searcher.rank, count = ends[lines - 1]; index < count;) {
      if (search.depth < 0) begin(pair = at(index));
      if (search.depth >= 0) search.step(sum);
      if (search.depth < 0) end(pair), index += searcher.count;
    }
  }
};

// Gives a matrix one further line, which has the vertices that are not free.
template <class Team, class Words>
__device__ inline void mark_bound(const BitMatrix<Words>& matrix) {
  for (u32 line = Team::rank(); line < matrix.size; line += Team::size()) {
    u32 degree = 0;
    for (u32 word = 0; word < matrix.words; ++word) degree += __popc(matrix.at(line, word));
    if (degree + 1 < matrix.size) atomicOr(&matrix.cells[matrix.size * matrix.stride + line / 32], 1u << line % 32);
  }
  Team::sync();
}

// Adds a row's cliques to the sums. Each search starts from an edge between vertices that are not free.
template <class Words, class Edges>
__device__ inline void add_row(Searcher searcher, const Edges& edges, CliqueSearch<Words>& search, CliqueSum& sum) {
  const BitMatrix<Words>& matrix = search.matrix;
  const u32 bound = matrix.size;
  i32 free = matrix.size;
  for (u32 word = 0; word < matrix.words; ++word) free -= __popc(matrix.at(bound, word));
  if (!searcher.rank) sum.add(free, sum.k - 1, 1), sum.add(free, sum.k - 2, matrix.size - free);
  const auto begin = [&](Pair pair) {
    const auto candidates = [&](u32 word) {
      const u32 common = matrix.at(pair.high, word) & matrix.at(pair.low, word) & matrix.at(bound, word);
      return common & lanes_below(i32(pair.low) - 32 * i32(word));
    };
    search.start(sum.k - 3, free, candidates, sum);
  };
  edges.search_each(searcher, search, sum, begin, [](Pair) {});
}

// A row's length says little about its work. So the first `split_rows` are searched in parts, and a team that finds no
// new row joins one that has parts left, with a matrix of its own. The cursors after the first two count those parts.
template <class Class>
__global__ void __launch_bounds__(kCliqueThreads, kSearchingBlocks)
    count_cliques(ROW_PARAMETERS, i32 k, i32 credit, Global<const u64> binomials, i32 width, Global<u64> beyond,
                  Global<u32> stacks, i64 stack_size, u32 split_rows, u32 most_parts) {
  using Team = typename Class::Team;
  const Rows block{offsets, ids};
  const auto room = Class::room(rooms, room_size);
  CliqueSum sum{binomials, beyond, width, k};
  // A cell must stay below 2^63. The first of `beyond` says that one has not.
  const auto hand_in = [&](i64 cell) {
    if (sum.found && (sum.found | (atomicAdd(&cells[cell], sum.found) + sum.found)) >> 63)
      atomicAdd(&beyond[0], u64(1));
    sum.found = 0;
  };
  const auto search_part = [&](i32 u, Span row, const auto& matrix, const auto& pairs, Searcher searcher) {
    CliqueSearch<typename Class::Words> search{matrix, stacks + (blockIdx.x * stack_size + threadIdx.x)};
    if (credit != kEntries) add_row(searcher, pairs, search, sum);
    if (credit == kTotal) return;
    // The cliques with an entry are those among its neighbours, and likewise for two.
    const auto begin = [&](Pair pair) {
      const auto common = [&](u32 word) { return matrix.at(pair.high, word) & matrix.at(pair.low, word); };
      search.start(k - 2 - (pair.high != pair.low), 0, common, sum);
    };
    if (credit == kEntries) {
      return pairs.search_each(searcher, search, sum, begin, [&](Pair pair) {
        const i64 own = row.begin + pair.low;
        if (sum.found)
          hand_in(pair.high == pair.low ? own
                                        : find_sorted(ids, row_range(block, ids[row.begin + pair.high]), ids[own]));
      });
    }
    hand_in(u);
    for (u32 line = searcher.rank; line < matrix.size; line += searcher.count) {
      for (begin({line, line}); search.depth >= 0;) search.step(sum);
      hand_in(ids[row.begin + line]);
    }
  };
  RowClaims<Team> claims{cursor, count};
  for (bool has_rows = true;;) {
    has_rows = has_rows && claims.next();
    const u32 place = has_rows ? claims.item : u32(Team::claim(cursor + 1, 1)) / most_parts;
    if (!has_rows && place >= split_rows) break;
    const i32 u = rows[place];
    const Span row = row_span(block, u);
    const u32 wanted = smaller<u64>(u64(row.length) * row.length / (2 * kPairsPerSearcher * Team::size()), most_parts);
    const u32 parts = place < split_rows ? larger(wanted, 1u) : 1;
    if (!has_rows && parts == 1) break;  // The later rows are shorter still.
    u32 part = parts > 1 ? Team::claim(cursor + (2 + place), 1) : 0;
    if (part >= parts) continue;
    const auto matrix = fill_matrix<Team, true>(block, row, room);
    if (credit != kEntries) mark_bound<Team>(matrix);
    // An entry's credit takes every edge, and every line with itself.
    const auto lows = [&](u32 high, u32 word) {
      const u32 below = lanes_below(i32(high) - 32 * i32(word)), edges = matrix.at(high, word) & below;
      if (credit == kEntries) return edges | (below + 1);
      return matrix.has(matrix.size, high) ? edges & matrix.at(matrix.size, word) : 0;
    };
    const Pairs<typename Class::Words, decltype(lows)> pairs{room, matrix.size, lows};  // The hash table is done with.
    pairs.template number<Team>();
    do search_part(u, row, matrix, pairs, {part * Team::size() + Team::rank(), parts * Team::size()});
    while (parts > 1 && (part = Team::claim(cursor + (2 + place), 1)) < parts);
  }
  if (credit == kTotal) add_halves(cells, sum.found);
}
