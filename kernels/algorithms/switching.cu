// One round of edge switches, for many samples at once. nulls/switching.py explains the method.
//
// The outcome is that of deciding the pairs one by one, in order. Each slot has an edge, and makes a claim on the edge
// that it wants instead. Of the claims on one edge, the first to reach the table leads, and keeps what they share.
// Samples have no vertex in common, so they never meet.
#include "engines/gpu/steps.cuh"
#include "switching_draws.cuh"

constexpr u32 kNobody = 0xffffffffu;

// A wanted edge's state says from which pair on it is free, above a bit that is set while that is still in doubt.
constexpr u32 kFree = 0, kTaken = 0xffffffffu;
__device__ inline u32 free_after(u32 pair) { return (pair + 1) << 1; }

// The table has two cells for each slot. A cell is 0, or has a leading claim plus 1 under some bits of its hash.
struct Search {
  Global<const Edge> wanted;
  bool tells_directions;
  u32 cells, claim_mask, cell, tag;
  u64 key;

  __device__ Search(Edge edge, Global<const Edge> wanted, u32 slots, bool tells_directions)
      : wanted(wanted), tells_directions(tells_directions), cells(2 * slots), claim_mask(~0u >> __clz(slots)) {
    key = key_of(edge, tells_directions);
    const u64 hash = hash_of(key);
    cell = below(hash, cells), tag = u32(hash) & ~claim_mask;
  }

  __device__ u32 claim_in(u32 found) const { return (found & claim_mask) - 1; }

  __device__ bool ends_at(u32 found) const {
    return !found || ((found & ~claim_mask) == tag && key_of(wanted[claim_in(found)], tells_directions) == key);
  }

  __device__ void advance() { cell = cell + 1 < cells ? cell + 1 : 0; }
};

// Shuffles the edges, says what each slot wants, and clears the tables. A thread takes a pair.
__global__ void propose_switches(Global<const Edge> before, u32 slots, u32 arc_rows, u32 arc_bits, u32 link_rows,
                                 u32 link_bits, u64 seed, u64 first_sample, u64 round, Global<Edge> edges,
                                 Global<Edge> wanted, Global<u32> table, Global<u32> states, Global<u32> bids) {
  const i64 slot = 2 * thread_in_grid();
  if (slot >= slots) return;
  const Deck arcs{arc_rows, arc_bits}, links{link_rows, link_bits};
  const u32 each = arcs.slots() + links.slots(), sample = u32(slot) / each, in_sample = u32(slot) - sample * each;
  const bool is_arcs = in_sample < arcs.slots();
  const Deal deal(is_arcs ? arcs : links, is_arcs, seed, first_sample + sample, round);
  const u32 in_deck = is_arcs ? in_sample : in_sample - arcs.slots(), pair = slot / 2;
  const auto shift = [&](int step, u32 line) { return deal.shift(step, line); };
  const Global<const Edge> deck = before + (slot - in_deck);
  const u32 row = in_deck >> deal.deck.column_bits, column = in_deck & (deal.deck.columns() - 1);
  Vector<Edge, 2> ends{{deck[deal.source_of(row, column, shift)], deck[deal.source_of(row, column + 1, shift)]}};
  store_vector(edges + slot, ends);
  if (!deal.propose(in_deck / 2, ends.at[0], ends.at[1])) ends = {{kNoEdge, kNoEdge}};
  store_vector(wanted + slot, ends);
  store_vector(table + 2 * slot, Vector<u32, 4>{{0, 0, 0, 0}});
  store_vector(states + slot, Vector<u32, 2>{{kFree, kFree}});
  store_vector(bids + 2 * slot, Vector<u32, 4>{{pair, kNobody, pair, kNobody}});
}

// Gives each claim its leader, and makes its bid for the first step of settling.
__global__ void claim_edges(Global<const Edge> wanted, u32 slots, u32 tells_directions, Global<u32> table,
                            Global<u32> bids, Global<u32> leaders) {
  const i64 slot = thread_in_grid();
  if (slot >= slots) return;
  const Edge edge = wanted[slot];
  if (edge == kNoEdge) return void(leaders[slot] = kNobody);
  Search search(edge, wanted, slots, tells_directions);
  u32 found;
  while (!search.ends_at(found = atomicCAS(&table[search.cell], 0u, search.tag | u32(slot + 1)))) search.advance();
  leaders[slot] = found ? search.claim_in(found) : u32(slot);
  if (found) atomicMin(&bids[2 * search.claim_in(found)], u32(slot / 2));
}

// An edge that is wanted says which pair holds it, and remembers the leader to tell once that pair is decided.
__global__ void defend_edges(Global<const Edge> edges, Global<const Edge> wanted, u32 slots, u32 tells_directions,
                             Global<const u32> table, Global<u32> states, Global<u32> rivals) {
  const i64 slot = thread_in_grid();
  if (slot >= slots) return;
  Search search(edges[slot], wanted, slots, tells_directions);
  u32 found;
  while (!search.ends_at(found = table[search.cell])) search.advance();
  rivals[slot] = found ? search.claim_in(found) : kNobody;
  if (found) states[search.claim_in(found)] = wanted[slot] == kNoEdge ? kTaken : free_after(slot / 2) | 1;
}

// In each step, a pair is refused if an edge that it wants is there at its turn. It switches if both are free by then,
// and it is the first undecided pair to want either. Otherwise it bids for both again, and waits for the next step. A
// state that changes during a step can only spare a pair that wait.
//
// Even and odd steps have their own bids, and their own half of `waiting`. Three `sizes` of those lists take turns.
__global__ void __launch_bounds__(kPassThreads, resident_blocks(kPassThreads))
    settle_switches(Global<Edge> edges, Global<const Edge> wanted, u32 pairs, Global<const u32> leaders,
                    Global<const u32> rivals, Global<u32> states, Global<u32> bids, Global<u32> waiting,
                    Global<u32> sizes, Global<u32> counters, Global<u64> accepted) {
  run_steps(counters, kNobody / gridDim.x - 1, [&](Part part) {
    const u32 count = part.step ? u32(sizes[(part.step - 1) % 3]) : pairs, now = part.step % 2, next = 1 - now;
    if (!count) return false;
    if (!part.thread()) sizes[(part.step + 1) % 3] = 0;
    u32 switched = 0;
    for (i64 at = part.thread(); at < count; at += threads_in_grid()) {
      const u32 pair = part.step ? u32(waiting[now * pairs + at]) : u32(at);
      const Vector<u32, 2> leader = load_vector<2>(leaders + 2 * pair);
      if (leader.at[0] == kNobody) continue;
      const Vector<u32, 2> rival = load_vector<2>(rivals + 2 * pair);
      const u32 state[] = {states[leader.at[0]], states[leader.at[1]]};
      const u32 first[] = {bids[2 * leader.at[0] + now], bids[2 * leader.at[1] + now]};
      const bool is_refused = larger(state[0], state[1]) >> 1 > pair;
      const bool must_wait = !is_refused && ((state[0] | state[1]) & 1 || first[0] != pair || first[1] != pair);
#pragma unroll
      for (int end = 0; end < 2; ++end) {
        // The first bidder clears its bid, which readies the word for the step after the next.
        if (first[end] == pair) bids[2 * leader.at[end] + now] = kNobody;
        if (must_wait) {
          atomicMin(&bids[2 * leader.at[end] + next], pair);
          continue;
        }
        if (!is_refused) states[leader.at[end]] = kTaken;
        if (rival.at[end] != kNobody) states[rival.at[end]] = is_refused ? kTaken : free_after(pair);
      }
      if (must_wait) waiting[next * pairs + atomicAdd(&sizes[part.step % 3], 1u)] = pair;
      else if (!is_refused) store_vector(edges + 2 * pair, load_vector<2>(wanted + 2 * pair)), ++switched;
    }
    add_to_total(accepted, switched);
    return true;
  });
}

__global__ void draw_numbers(u64 seed, u64 sample, i64 count, Global<i64> numbers) {
  if (const i64 place = thread_in_grid(); place < count) numbers[place] = spare_number(seed, sample, place);
}
