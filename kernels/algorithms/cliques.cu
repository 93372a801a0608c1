// A team turns a row into a bit matrix of the edges among its entries, and counts the cliques in that.
// cliques.py explains the method, and each array.
#include "clique_search.cuh"
#include "engines/gpu/group_scan.cuh"

enum Credit { kTotal, kVertices, kEntries };

constexpr int kSearchingBlocks = 5;  // Shared memory allows a V100 no more, and this leaves a search 96 registers.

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

// A thread's place among all that search one row. Where rows are few, several teams share each, with a matrix apiece.
struct Searcher {
  u32 rank, count;
};

// The pairs of lines (high, low) with low <= high, dealt to the searchers in turn.
struct Pair {
  u32 high = 0, low;

  __device__ void advance(u32 step) {
    for (low += step; low > high; ++high) low -= high + 1;
  }
};

// Calls begin(pair) to start a search from each pair that is wanted, and end(pair) when the search has finished.
template <class Words, class IsWanted, class Begin, class End>
__device__ inline void search_pairs(Searcher searcher, CliqueSearch<Words>& search, CliqueSum& sum, IsWanted is_wanted,
                                    Begin begin, End end) {
  Pair pair{0, 0};
  const auto advance = [&](u32 step) {
    for (pair.advance(step); pair.high < search.matrix.size && !is_wanted(pair);) pair.advance(searcher.count);
  };
  for (advance(searcher.rank); pair.high < search.matrix.size;) {
    if (search.depth < 0) begin(pair);
    if (search.depth >= 0) search.step(sum);
    if (search.depth < 0) end(pair), advance(searcher.count);
  }
}

// Adds all of a row's cliques to the team's sums. Each search starts from an edge between vertices that are not free.
template <class Team, class Words>
__device__ inline void add_row(Searcher searcher, CliqueSearch<Words>& search, CliqueSum& sum) {
  const BitMatrix<Words>& matrix = search.matrix;
  const u32 bound = matrix.size;  // This further line has the vertices that are not free.
  for (u32 line = Team::rank(); line < matrix.size; line += Team::size()) {
    u32 degree = 0;
    for (u32 word = 0; word < matrix.words; ++word) degree += __popc(matrix.at(line, word));
    if (degree + 1 < matrix.size) atomicOr(&matrix.cells[bound * matrix.stride + line / 32], 1u << line % 32);
  }
  Team::sync();
  i32 free = matrix.size;
  for (u32 word = 0; word < matrix.words; ++word) free -= __popc(matrix.at(bound, word));
  if (!searcher.rank) sum.add(free, sum.k - 1, 1), sum.add(free, sum.k - 2, matrix.size - free);
  const auto is_edge = [&](Pair pair) {
    return matrix.has(pair.high, pair.low) && matrix.has(bound, pair.high) && matrix.has(bound, pair.low);
  };
  const auto begin = [&](Pair pair) {
    const auto candidates = [&](u32 word) {
      const u32 common = matrix.at(pair.high, word) & matrix.at(pair.low, word) & matrix.at(bound, word);
      return common & lanes_below(i32(pair.low) - 32 * i32(word));
    };
    search.start(sum.k - 3, free, candidates, sum);
  };
  if (free < i32(matrix.size)) search_pairs(searcher, search, sum, is_edge, begin, [](Pair) {});
}

template <class Class>
__global__ void __launch_bounds__(kCliqueThreads, kSearchingBlocks)
    count_cliques(ROW_PARAMETERS, i32 k, i32 credit, Global<const u64> binomials, i32 width, Global<u64> beyond,
                  Global<u32> stacks, i64 stack_size, u32 teams_per_row) {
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
  for (RowClaims<Team> claims{cursor, count * teams_per_row}; claims.next();) {
    const i32 u = rows[u32(claims.item) / teams_per_row];
    const Searcher searcher{u32(claims.item) % teams_per_row * Team::size() + Team::rank(),
                            teams_per_row * Team::size()};
    const Span row = row_span(block, u);
    const auto matrix = fill_matrix<Team, true>(block, row, room);
    CliqueSearch<typename Class::Words> search{matrix, stacks + (blockIdx.x * stack_size + threadIdx.x)};
    if (credit != kEntries) add_row<Team>(searcher, search, sum);
    if (credit == kTotal) continue;
    // The cliques with an entry are those among its neighbours, and likewise for two.
    const auto begin = [&](Pair pair) {
      const auto common = [&](u32 word) { return matrix.at(pair.high, word) & matrix.at(pair.low, word); };
      search.start(k - 2 - (pair.high != pair.low), 0, common, sum);
    };
    if (credit == kEntries) {
      const auto is_entry = [&](Pair pair) { return pair.high == pair.low || matrix.has(pair.high, pair.low); };
      search_pairs(searcher, search, sum, is_entry, begin, [&](Pair pair) {
        const i64 own = row.begin + pair.low;
        if (sum.found)
          hand_in(pair.high == pair.low ? own
                                        : find_sorted(ids, row_range(block, ids[row.begin + pair.high]), ids[own]));
      });
      continue;
    }
    hand_in(u);
    for (u32 line = searcher.rank; line < matrix.size; line += searcher.count) {
      for (begin({line, line}); search.depth >= 0;) search.step(sum);
      hand_in(ids[row.begin + line]);
    }
  }
  if (credit == kTotal) add_halves(cells, sum.found);
}
