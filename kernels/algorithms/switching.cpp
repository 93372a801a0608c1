// Rounds of edge switches, one sample after another. trustkit/algorithms/nulls/switching.py explains the method.
#include "engines/cpu/bindings.hpp"

namespace trustkit {
namespace {

#define __device__
#include "switching_draws.cuh"

constexpr i64 kEdgesPerBucket = 3;  // One bucket in a hundred then overflows.
constexpr u32 kPairsAhead = 16;     // Their buckets are on the way from memory while one pair is decided.
constexpr i64 kPairsPerTurn = 1 << 16;

// A set of edges in which nearly every operation touches one cache line, and compares all its edges' tags at once.
template <bool kTellsDirections>
class EdgeSet {
  static constexpr int kEdges = 7;
  static constexpr u64 kOnes = 0x0001010101010101ULL, kFilled = kOnes << 7, kOnePassed = u64{1} << 8 * kEdges;

  struct alignas(64) Bucket {
    Edge edges[kEdges];
    // An edge's byte has its top bit set, and seven bits of its hash. The last byte counts the edges that found the
    // bucket full and went on, so a removal leaves no tombstone. If that count ever fills its byte, it stays so.
    u64 tags;

    u64 passed() const { return tags >> 8 * kEdges; }
  };

 public:
  // An edge never moves within the set, so a slot holds only its address, and a removal needs no search. The lowest
  // bit is set if the edge is not in its home bucket.
  using Handle = u64;

  struct Probe {
    Edge edge;
    u64 tags;  // The tag is repeated in each edge's byte.
    Bucket* home;
  };

  explicit EdgeSet(i64 edges) : buckets_(edges / kEdgesPerBucket + 1) {}

  static Handle blank() { return reinterpret_cast<Handle>(&kNoEdge); }
  static const Edge& edge_at(Handle handle) { return *reinterpret_cast<const Edge*>(handle & ~Handle{1}); }

  void clear() { std::fill_n(buckets_.data(), buckets_.size(), Bucket{}); }

  Probe fetch(Edge edge) const {
    const u64 hash = hash_of(key_of(edge, kTellsDirections));
    Bucket* const home = &buckets_[below(hash, buckets_.size())];
    __builtin_prefetch(home, 1);
    return {edge, (hash >> 25 & 0x7f) * kOnes | kFilled, home};
  }

  bool has(const Probe& probe) const {
    return is_in(*probe.home, probe) || (__builtin_expect(probe.home->passed(), 0) && has_further_on(probe));
  }

  Handle add(const Probe& probe) {
    return __builtin_expect(is_full(*probe.home), 0) ? add_further_on(probe) : put(*probe.home, probe);
  }

  void remove(Handle handle) {
    Bucket* const bucket = reinterpret_cast<Bucket*>(handle & ~Handle{63});
    bucket->tags &= ~(u64{0xff} << (handle & 56));
    if (__builtin_expect(handle & 1, 0)) forget_passing(edge_at(handle), bucket);
  }

 private:
  static bool is_full(const Bucket& bucket) { return !(~bucket.tags & kFilled); }

  static bool is_in(const Bucket& bucket, const Probe& probe) {
    // This marks each byte that matches, and now and then a filled one after it.
    const u64 differences = bucket.tags ^ probe.tags;
    for (u64 marks = (differences - kOnes) & ~differences & kFilled; marks; marks &= marks - 1) {
      const Edge found = bucket.edges[__builtin_ctzll(marks) / 8];
      if (found == probe.edge || (!kTellsDirections && reversed(found) == probe.edge)) return true;
    }
    return false;
  }

  static Handle put(Bucket& bucket, const Probe& probe) {
    const unsigned place = unsigned(__builtin_ctzll(~bucket.tags & kFilled)) / 8;
    bucket.tags |= (probe.tags & 0xff) << 8 * place, bucket.edges[place] = probe.edge;
    return reinterpret_cast<Handle>(bucket.edges + place);
  }

  Bucket* after(Bucket* bucket) const {
    return bucket + 1 < buckets_.data() + buckets_.size() ? bucket + 1 : buckets_.data();
  }

  [[gnu::noinline]] bool has_further_on(const Probe& probe) const {
    for (Bucket* bucket = after(probe.home); bucket != probe.home; bucket = after(bucket)) {
      if (is_in(*bucket, probe)) return true;
      if (!bucket->passed()) break;
    }
    return false;
  }

  [[gnu::noinline]] Handle add_further_on(const Probe& probe) {
    Bucket* bucket = probe.home;
    for (; is_full(*bucket); bucket = after(bucket))
      if (bucket->passed() < 0xff) bucket->tags += kOnePassed;
    return put(*bucket, probe) | 1;
  }

  [[gnu::noinline]] void forget_passing(Edge edge, const Bucket* last) {
    for (Bucket* bucket = fetch(edge).home; bucket != last; bucket = after(bucket))
      if (bucket->passed() < 0xff) bucket->tags -= kOnePassed;
  }

  Buffer<Bucket> buckets_;
};

// The shifts of a whole round fit in the first cache, so they are drawn once and looked up.
void shuffle(const Deal deal, const u64* from, u64* to, std::vector<u32>& shifts) {
  const u32 rows = deal.deck.rows, columns = deal.deck.columns();
  shifts.resize(rows + 2 * columns);
  u32* const by_step[] = {shifts.data(), shifts.data() + 2 * columns, shifts.data() + columns};
  for (int step = 0; step < 3; ++step)
    for (u32 line = 0; line < (step == 1 ? rows : columns); ++line) by_step[step][line] = deal.shift(step, line);
  // A row's sources are all found first. That keeps far more loads under way than copying each at once.
  for (u32 row = 0; row < rows; ++row, to += columns) {
    for (u32 column = 0; column < columns; ++column)
      to[column] = deal.source_of(row, column, [&](int step, u32 line) { return by_step[step][line]; });
    for (u32 column = 0; column < columns; ++column) to[column] = from[to[column]];
  }
}

// Decides these pairs of slots in order, and returns how many switched.
template <bool kIsArcs, class Set>
u64 switch_pairs(Deal deal, Set& present, u64* slots, u32 begin, u32 end) {
  struct Trial {
    u64* pair;
    typename Set::Probe wanted[2];
  } trials[kPairsAhead];
  u64 switched = 0;
  const auto decide = [&](const Trial& trial) __attribute__((always_inline)) {
    if (present.has(trial.wanted[0]) || present.has(trial.wanted[1])) return;
    present.remove(trial.pair[0]), present.remove(trial.pair[1]);
    trial.pair[0] = present.add(trial.wanted[0]), trial.pair[1] = present.add(trial.wanted[1]), ++switched;
  };
  deal.is_arcs = kIsArcs;  // The compiler can then leave out what the other kind of deck needs.
  u32 begun = 0;
  for (u32 pair = begin; pair < end; ++pair) {
    u64* const held = slots + 2 * i64{pair};
    if (pair + kPairsAhead < end)
      for (const u32 slot : {2 * kPairsAhead, 2 * kPairsAhead + 1}) __builtin_prefetch(&Set::edge_at(held[slot]), 1);
    Edge one = Set::edge_at(held[0]), other = Set::edge_at(held[1]);
    if (!deal.propose(pair, one, other)) continue;
    Trial& trial = trials[begun % kPairsAhead];
    if (begun++ >= kPairsAhead) decide(trial);
    trial = {held, {present.fetch(one), present.fetch(other)}};
  }
  for (u32 left = std::min(begun, kPairsAhead); left; --left) decide(trials[(begun - left) % kPairsAhead]);
  return switched;
}

struct Leg {
  Deck arcs, links;
  u64 seed, first_sample, first_round, end_round;
};

template <class Set>
u64 switch_samples(ThreadPool& pool, const Leg& leg, Edge* all_edges, i64 all_slots) {
  const i64 size = i64{leg.arcs.slots()} + leg.links.slots();
  Set present(size);
  Buffer<u64> spare(size);
  std::vector<u32> shifts;
  u64 switched = 0;
  for (i64 sample = 0; sample * size < all_slots; ++sample) {
    // While a sample is worked on, its own array holds handles in place of edges.
    u64 *const edges = all_edges + sample * size, *slots = edges, *next = spare.data();
    if (sample) present.clear();
    for (i64 at = 0; at < size; ++at) {
      if (at + 2 * kPairsAhead < size) present.fetch(edges[at + 2 * kPairsAhead]);
      slots[at] = is_loop(edges[at]) ? Set::blank() : present.add(present.fetch(edges[at]));
    }
    for (u64 round = leg.first_round; round < leg.end_round; ++round, std::swap(slots, next))
      for (const bool is_arcs : {true, false}) {
        const Deal deal(is_arcs ? leg.arcs : leg.links, is_arcs, leg.seed, leg.first_sample + sample, round);
        if (!deal.deck.rows) continue;
        const i64 first = is_arcs ? 0 : leg.arcs.slots();
        const auto decide = is_arcs ? switch_pairs<true, Set> : switch_pairs<false, Set>;
        const auto turn = [&](i64 begin, i64 end, int) { switched += decide(deal, present, next + first, begin, end); };
        shuffle(deal, slots + first, next + first, shifts);
        pool.for_ranges(deal.deck.slots() / 2, kPairsPerTurn, turn, 1);
      }
    for (i64 at = 0; at < size; ++at) edges[at] = Set::edge_at(slots[at]);
  }
  return switched;
}

using PyDeck = std::tuple<u32, u32>;

// Takes each sample's edges through the rounds, in place, and returns how many switches were accepted.
u64 switch_edges(PyThreads threads, Array<u64> edges, PyDeck arcs, PyDeck links, bool tells_directions, u64 seed,
                 u64 first_sample, u64 first_round, u64 end_round) {
  const auto deck = [](PyDeck given) { return Deck{std::get<0>(given), std::get<1>(given)}; };
  const Leg leg{deck(arcs), deck(links), seed, first_sample, first_round, end_round};
  const auto run = tells_directions ? switch_samples<EdgeSet<true>> : switch_samples<EdgeSet<false>>;
  return with_pool(threads, [&](ThreadPool& pool) { return run(pool, leg, edges.data(), edges.size()); });
}

auto draw_numbers(u64 seed, u64 sample, i64 count) {
  Buffer<i64> numbers(count);
  for (i64 place = 0; place < count; ++place) numbers[place] = spare_number(seed, sample, place);
  return to_numpy(std::move(numbers));
}

const Bindings bindings("switching", [](nb::module_& m) {
  m.def("draw_numbers", draw_numbers, "seed"_a, "sample"_a, "count"_a);
  m.def("switch_edges", switch_edges, "threads"_a, exact("edges"), "arcs"_a, "links"_a, "tells_directions"_a, "seed"_a,
        "first_sample"_a, "first_round"_a, "end_round"_a);
});

}  // namespace
}  // namespace trustkit
