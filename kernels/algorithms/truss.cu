// Truss peeling. trustkit/algorithms/truss.py launches these kernels. An edge is known by its entry in the block.
#include "engines/gpu/entries.cuh"
#include "engines/gpu/steps.cuh"
#include "engines/gpu/team.cuh"

// An edge's cell has its support under a tag, so that one access tells both. An edge that has gone has no tag, and
// its level in place of its support. One that is queued has the turn in which it leaves, from 1 to 3.
constexpr u32 kSupportMask = (1u << kSupportBits) - 1, kUnqueued = 4;

__device__ inline u32 turn_after(u32 turn) { return turn == 3 ? 1 : turn + 1; }

// Each vertex's whole list of neighbours, sorted, with the edge to each. `bounds` has each list's begin and end.
struct Links {
  Global<i64> bounds;
  Global<i32> neighbours;
  Global<u32> edges;

  __device__ Span of(i32 vertex) const {
    const Vector<i64, 2> range = load_vector<2>(bounds + 2 * i64(vertex));
    return {range.at[0], u32(range.at[1] - range.at[0])};
  }
};

#define LINK_PARAMETERS Global<i64> bounds, Global<i32> neighbours, Global<u32> link_edges
#define LINK_ARGUMENTS bounds, neighbours, link_edges

// The keys sort the edges by their targets. Only in a reordered block can a target be above its source.
__global__ void start_peeling(BLOCK_PARAMETERS, Global<u32> cells, Global<i32> sources, Global<i64> keys,
                              Global<u64> is_reordered) {
  for_each_entry(BLOCK_ARGUMENTS, [&](i32 u, i32 v, i64 edge) {
    if (const u32 support = cells[edge]) cells[edge] = support | kUnqueued << kSupportBits;
    if (v > u) is_reordered[0] = 1;
    sources[edge] = u, keys[edge] = i64(v) << 32 | edge;
  });
}

// A list merges the vertex's own row with the edges to it, which are in the order of the keys. So a link's place is
// the entries before it plus the keys before it. Unless the block is reordered, a whole row comes before those edges.
__global__ void link_edges_both_ways(BLOCK_PARAMETERS, Global<const i32> sources, Global<const i64> keys,
                                     Global<const i64> key_offsets, Global<const u64> is_reordered, LINK_PARAMETERS) {
  const i64 k = thread_in_grid();
  if (k < rows)
    store_vector(bounds + 2 * k, Vector<i64, 2>{offsets[k] + key_offsets[k], offsets[k + 1] + key_offsets[k + 1]});
  if (k >= entries) return;
  const i32 u = sources[k], v = ids[k];
  i64 keys_before = key_offsets[u];
  if (is_reordered[0])
    for (i64 end = key_offsets[u + 1]; keys_before < end;) {
      const i64 middle = (keys_before + end) / 2;
      if (u32(keys[middle]) < offsets[v]) keys_before = middle + 1;
      else end = middle;
    }
  neighbours[k + keys_before] = v, link_edges[k + keys_before] = u32(k);

  const i64 key = keys[k];
  const i32 source = sources[u32(key)];
  const Span row = row_span({offsets, ids}, i32(key >> 32));
  const i64 entries_before = row.begin + (is_reordered[0] ? count_below(ids, row, source) : row.length);
  neighbours[entries_before + k] = source, link_edges[entries_before + k] = u32(key);
}

// A warp closes up a list in place, without the edges that have gone.
__global__ void compact_links(LINK_PARAMETERS, i32 vertices, Global<const u32> cells) {
  constexpr int kInFlight = 4;
  for (i64 vertex = warp_in_grid(); vertex < vertices; vertex += warps_in_grid()) {
    const Span list = Links{LINK_ARGUMENTS}.of(i32(vertex));
    const Global<i32> ids = neighbours + list.begin;
    const Global<u32> edges = link_edges + list.begin;
    u32 kept = 0;
    for (u32 first = 0; first < list.length; first += kInFlight * kLanes) {
      i32 id[kInFlight];
      u32 edge[kInFlight], cell[kInFlight] = {};
      for (int j = 0; j < kInFlight; ++j)
        if (const u32 k = first + j * kLanes + lane(); k < list.length) id[j] = ids[k], edge[j] = edges[k];
      for (int j = 0; j < kInFlight; ++j)
        if (first + j * kLanes + lane() < list.length) cell[j] = cells[edge[j]];
      __syncwarp();  // every link of these rounds has been read
#pragma unroll
      for (int j = 0; j < kInFlight; ++j) {
        if (first + j * kLanes >= list.length) break;
        const u32 staying = __ballot_sync(kAllLanes, cell[j] > kSupportMask);
        const u32 place = kept + __popc(staying & lanes_below(lane()));
        if (cell[j] > kSupportMask) ids[place] = id[j], edges[place] = edge[j];
        kept += __popc(staying);
      }
    }
    if (lane() == 0 && kept < list.length) bounds[2 * vertex + 1] = list.begin + kept;
  }
}

// The edges that a level's scan looks at: those in `listed`, or before there is a list, all.
struct Candidates {
  Global<const u32> listed;
  i64 count;
  i32 is_listed;

  __device__ u32 operator[](i64 k) const { return is_listed ? u32(listed[k]) : u32(k); }
};

#define CANDIDATE_PARAMETERS Global<const u32> listed, i64 candidates, i32 is_listed
#define CANDIDATE_ARGUMENTS listed, candidates, is_listed

__global__ void compact_candidates(CANDIDATE_PARAMETERS, Global<const u32> cells, Global<u32> kept, Global<u64> size) {
  const i64 k = thread_in_grid();
  const u32 edge = k < candidates ? Candidates{CANDIDATE_ARGUMENTS}[k] : 0;
  const bool stays = k < candidates && cells[edge] >> kSupportBits == kUnqueued;
  const i64 place = BlockTeam::append<1>(size, stays, 0);
  if (stays) kept[place] = edge;
}

// Edges leave in the order of a queue. Each step works out what to do from the record of the step before, so the host
// need not wait between them. The records are a ring of three, in the order of Record in truss.py.
enum Field { kBegin, kEnd, kLevel, kTurn, kFirstAdded, kAdded, kLowest, kFields = 8 };

struct Step {
  Global<u32> record, queue, cells;
  u32 begin, end, level, turn;  // the edges at places begin to end - 1 of the queue leave in this step
  u32 first_added;

  __device__ void enqueue(u32 edge, u32 place) const {
    atomicAdd(&cells[edge], (turn_after(turn) - kUnqueued) << kSupportBits);
    queue[first_added + place] = edge;
  }

  // The edges that left in the step before lose their tags, before their turn comes round again.
  __device__ void bury(u32 first, u32 their_level, u32 thread, u32 threads) const {
    for (i64 k = thread; k < begin - first; k += threads) cells[queue[first + u32(k)]] = their_level;
  }
};

// With nothing in the queue: finds the edges of this level, and the lowest level in case there are none.
__device__ inline void start_level(const Step& step, const Candidates& candidates, i64 thread) {
  u32 lowest = kSupportMask;
  for (i64 k = thread; k - lane() < candidates.count; k += threads_in_grid()) {
    const u32 edge = k < candidates.count ? candidates[k] : 0, cell = k < candidates.count ? u32(step.cells[edge]) : 0;
    const u32 support = cell >> kSupportBits == kUnqueued ? cell & kSupportMask : kSupportMask;
    lowest = smaller(lowest, support);
    const u32 leaving = __ballot_sync(kAllLanes, support == step.level);
    if (!leaving) continue;
    const u32 first = from_lane(lane() == 0 ? atomicAdd(&step.record[kAdded], u32(__popc(leaving))) : 0, 0);
    if (support == step.level) step.enqueue(edge, first + __popc(leaving & lanes_below(lane())));
  }
  lowest = warp_minimum(lowest);
  if (lane() == 0 && lowest != kSupportMask) atomicMin(&step.record[kLowest], lowest);
}

// The leaving `edge` makes a triangle with two others. That lowers the support of those that survive the step, once:
// of two leaving edges, the lower-numbered one does it.
__device__ inline void break_triangle(const Step& step, u32 edge, u32 second, u32 third) {
  const u32 second_tag = step.cells[second] >> kSupportBits, third_tag = step.cells[third] >> kSupportBits;
  // An edge that is queued during this step survives it, whichever of its two tags is read.
  const bool second_stays = second_tag == kUnqueued || second_tag == turn_after(step.turn);
  const bool third_stays = third_tag == kUnqueued || third_tag == turn_after(step.turn);
  const bool weakens_second = second_stays && (third_stays || (third_tag == step.turn && edge < third));
  const bool weakens_third = third_stays && (second_stays || (second_tag == step.turn && edge < second));
  const u32 second_was = weakens_second ? atomicAdd(&step.cells[second], ~0u) : 0;
  const u32 third_was = weakens_third ? atomicAdd(&step.cells[third], ~0u) : 0;
  const bool second_leaves = (second_was & kSupportMask) == step.level + 1;
  const bool third_leaves = (third_was & kSupportMask) == step.level + 1;
  if (!second_leaves && !third_leaves) return;
  const u32 place = atomicAdd(&step.record[kAdded], u32(second_leaves) + third_leaves);
  if (second_leaves) step.enqueue(second, place);
  if (third_leaves) step.enqueue(third, place + second_leaves);
}

// Looks up some links of the shorter list, `stride` apart, in the longer one. The searches go in step, so that their
// loads are in flight together. So do those of lanes that search the same list.
template <int Count>
__device__ inline void break_triangles(const Step& step, const Links& links, u32 edge, i64 link, u32 stride,
                                       Span longer) {
  const Global<i32> ids = links.neighbours + longer.begin;
  i32 id[Count];
  u32 second[Count], place[Count] = {};
#pragma unroll
  for (int j = 0; j < Count; ++j)
    id[j] = links.neighbours[link + j * stride], second[j] = links.edges[link + j * stride];
#pragma unroll 1
  for (u32 length = longer.length, half; (half = length / 2); length -= half)
#pragma unroll
    for (int j = 0; j < Count; ++j) place[j] += ids[place[j] + half] <= id[j] ? half : 0;
#pragma unroll
  for (int j = 0; j < Count; ++j)
    if (ids[place[j]] == id[j]) break_triangle(step, edge, second[j], links.edges[longer.begin + place[j]]);
}

// A team of threads takes each leaving edge. The fewer the edges, the larger the teams, so that no long list is left to
// one warp while others idle. At a given level, every list has at least as many links.
__device__ inline void remove_edges(const Step& step, const Links& links, Global<const i32> sources,
                                    Global<const i32> targets, int least_team_bits, u32 thread, u32 threads) {
  const u32 count = step.end - step.begin;
  const int spare_bits = __clz(count - 1) - __clz(threads) - 1;
  const int team_bits =
      smaller(larger(spare_bits, smaller(larger(least_team_bits, 33 - __clz(step.level)), 5)), kLargestTeamBits);
  const u32 team = 1u << team_bits;
  for (u32 item = thread >> team_bits; item < count; item += threads >> team_bits) {
    const u32 edge = step.queue[step.begin + item], own_cell = step.cells[edge];
    const Span a = links.of(sources[edge]), b = links.of(targets[edge]);
    if (!(own_cell & kSupportMask)) continue;
    const Span shorter = a.length < b.length ? a : b, longer = a.length < b.length ? b : a;
    u32 k = thread & (team - 1);  // A team takes four rounds at once while all its threads have them.
    for (; (k | (team - 1)) + 3 * team < shorter.length; k += 4 * team)
      break_triangles<4>(step, links, edge, shorter.begin + k, team, longer);
    for (; k < shorter.length; k += team) break_triangles<1>(step, links, edge, shorter.begin + k, team, longer);
  }
}

__device__ inline void peel_step(Part part, const Links& links, Global<const i32> sources, Global<const i32> targets,
                                 const Candidates& candidates, Global<u32> cells, Global<u32> queue, u32 total,
                                 i32 least_team_bits, Global<u32> records) {
  const auto in_ring = [&](u32 ahead) { return records + (part.step + ahead) % 3 * kFields; };
  const Global<u32> record = in_ring(0), next = in_ring(1), last = in_ring(2);
  const Vector<u32, 4> done = load_vector<4>(last + kBegin), queued = load_vector<4>(last + kFirstAdded);
  const u32 last_begin = done.at[kBegin], begin = done.at[kEnd], last_level = done.at[kLevel];
  const u32 end = queued.at[0] + queued.at[kAdded - kFirstAdded], lowest = queued.at[kLowest - kFirstAdded];
  // A few edges are left to the first block, which can go straight on to the next step after a barrier.
  const bool are_few = begin < end && end - begin <= kFewEdges;
  if (are_few && part.block) return;
  const u32 level = begin < end || begin == total ? last_level : last_begin == begin ? lowest : last_level + 1;
  Step step{record, queue, cells, begin, end, level, turn_after(done.at[kTurn]), end};
  const u32 thread = u32(part.thread()), threads = are_few ? blockDim.x : u32(threads_in_grid());
  // The last threads bury, since the first have edges to remove.
  step.bury(last_begin, last_level, threads - 1 - thread, threads);
  while (step.begin < step.end) {
    remove_edges(step, links, sources, targets, least_team_bits, thread, threads);
    if (!are_few) break;
    __syncthreads();  // every edge of the next step is queued
    const u32 first = step.begin, next_end = step.first_added + record[kAdded];
    __syncthreads();  // every thread knows how many those are
    if (next_end == step.end || next_end - step.end > kFewEdges) break;
    step.begin = step.end, step.end = next_end, step.turn = turn_after(step.turn);
    step.bury(first, level, threads - 1 - thread, threads);
  }
  if (begin == end && begin < total) start_level(step, candidates, thread);
  if (thread == 0) {
    store_vector(record + kBegin, Vector<u32, 4>{step.begin, step.end, level, step.turn});
    record[kFirstAdded] = step.first_added, next[kAdded] = 0, next[kLowest] = kSupportMask;
  }
}

__global__ void __launch_bounds__(kPeelThreads, resident_blocks(kPeelThreads))
    peel_steps(LINK_PARAMETERS, Global<const i32> sources, Global<const i32> targets, CANDIDATE_PARAMETERS,
               Global<u32> cells, Global<u32> queue, u32 total, i32 least_team_bits, Global<u32> records,
               Global<u32> counters, u32 steps) {
  run_steps(counters, steps, [&](Part part) {
    peel_step(part, {LINK_ARGUMENTS}, sources, targets, {CANDIDATE_ARGUMENTS}, cells, queue, total, least_team_bits,
              records);
    return true;
  });
}
