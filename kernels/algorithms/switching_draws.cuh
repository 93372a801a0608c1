// What a round of switches draws at random. Both engines include this, so a seed gives the same graph on each.
// trustkit/algorithms/nulls/switching.py explains the method.

// An edge has its tail in the low half, and its head in the high one. A loop stands for no edge.
using Edge = u64;
constexpr Edge kNoEdge = 0;

__device__ inline bool is_loop(Edge edge) { return u32(edge) == u32(edge >> 32); }
__device__ inline Edge reversed(Edge edge) { return edge << 32 | edge >> 32; }

// Two edges clash if they have one key.
__device__ inline u64 key_of(Edge edge, bool tells_directions) {
  const Edge back = reversed(edge);
  return tells_directions || edge < back ? edge : back;
}

__device__ inline u64 hash_of(u64 key) {
  key *= 0xbf58476d1ce4e5b9ULL;
  return (key ^ key >> 32) * 0x94d049bb133111ebULL;
}

// Spreads the high half of a hash over [0, size).
__device__ inline u32 below(u64 hash, u32 size) { return (hash >> 32) * size >> 32; }

// This is SplitMix64's output at any place in the stream that `key` starts.
__device__ inline u64 draw(u64 key, u64 place) {
  u64 bits = key + (place + 1) * 0x9e3779b97f4a7c15ULL;
  bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9ULL;
  bits = (bits ^ bits >> 27) * 0x94d049bb133111ebULL;
  return bits ^ bits >> 31;
}

__device__ inline u64 key_of_sample(u64 seed, u64 sample) { return draw(draw(0, seed), sample); }

// These serve a sample's other shuffles. No round comes as far as their key.
__device__ inline i64 spare_number(u64 seed, u64 sample, u64 place) {
  return draw(draw(key_of_sample(seed, sample), 1ULL << 62), place) >> 1;
}

// Edges that switch with each other. Their slots form a grid, which can be shuffled without a table.
struct Deck {
  u32 rows, column_bits;

  __device__ u32 columns() const { return 1u << column_bits; }
  __device__ u32 slots() const { return rows << column_bits; }
};

// One deck in one round of one sample.
struct Deal {
  Deck deck;
  bool is_arcs;
  u64 key;

  __device__ Deal(Deck deck, bool is_arcs, u64 seed, u64 sample, u64 round)
      : deck(deck), is_arcs(is_arcs), key(draw(key_of_sample(seed, sample), 2 * round + is_arcs)) {}

  // Steps 0 and 2 of the shuffle move each column along, and step 1 mixes each row.
  __device__ u32 shift(int step, u32 line) const {
    return below(draw(key, 4 * u64(line) + step), step == 1 ? deck.columns() : deck.rows);
  }

  // Returns the slot whose edge comes to this one. It is a Feistel network, and so a permutation whatever the shifts.
  template <class Shift>
  __device__ u32 source_of(u32 row, u32 column, Shift shift_of) const {
    const auto wrapped = [&](u32 sum) { return sum - deck.rows < sum ? sum - deck.rows : sum; };
    row = wrapped(row + shift_of(0, column));
    column ^= shift_of(1, row);
    row = wrapped(row + shift_of(2, column));
    return row << deck.column_bits | column;
  }

  // Turns a pair's edges into those that it would switch to. Returns false if it does not try.
  __device__ bool propose(u32 pair, Edge& one, Edge& other) const {
    const u64 coins = draw(key, 4 * u64(pair) + 3), turns = is_arcs ? 0 : coins;
    const auto turned = [](Edge edge, u32 bits) { return edge << bits | edge >> (-bits & 63); };
    const Edge a = turned(one, turns & 32), b = turned(other, turns >> 1 & 32), heads = (a ^ b) >> 32 << 32;
    one = a ^ heads, other = b ^ heads;
    // One pair in 16 rests, so that the chain has no period.
    return coins >> 60 && !is_loop(a) && !is_loop(b) && !is_loop(one) && !is_loop(other);
  }
};
