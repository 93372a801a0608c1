// The designs that the paper measures TRUST against. Only `trustkit profile` runs them. They count
// one whole graph, so a single block is table, walk and scan.
#include "buckets.cuh"

// Each group of Width lanes walks one list at a time. Width 32 is the warp-centric design.
template <int Width>
struct SubwarpScan {
  Global<i32> unused_scratch;

  template <class Visit>
  __device__ void operator()(Global<const i32> ids, i64 start, u32 length, Visit visit) const {
    const int lists = kLanes - __clz(__ballot_sync(kAllLanes, length != 0));
    for (int first = 0; first < lists; first += kLanes / Width) {
      const int owner = first + lane() / Width;
      const i64 begin = from_lane(start, owner);
      const u32 count = from_lane(length, owner);
      for (u32 k = lane() % Width; any_lane(k < count); k += Width) visit(ids, k < count, owner, begin + k);
    }
  }
};

// Physical combination: the lists are first copied into one array.
struct PhysicalScan {
  Global<i32> joined;

  template <class Visit>
  __device__ void operator()(Global<const i32> ids, i64 start, u32 length, Visit visit) const {
    u32 total = 0;
    for (int owner = 0; owner < kLanes; ++owner) {
      const i64 begin = from_lane(start, owner);
      const u32 count = from_lane(length, owner);
      for (u32 k = lane(); k < count; k += kLanes) joined[total + k] = ids[begin + k];
      total += count;
    }
    __syncwarp();
    for (u32 k = lane(); k - lane() < total; k += kLanes) visit(joined, k < total, 0, i64(k));
    __syncwarp();
  }
};

template <class Class, class Scan>
__global__ void __launch_bounds__(Class::kThreads, resident_blocks(Class::kThreads))
    vertex_centric(Global<const i64> offsets, Global<const i32> ids, Global<const i32> rows,
                   Global<const u64> row_count, i32 chunk, Global<u64> cursor, Global<i32> pool, i32 depth,
                   Global<i32> scratch, i64 scratch_per_warp, Global<u64> total) {
  const Rows graph{offsets, ids};
  const Scan scan{scratch + warp_in_grid() * scratch_per_warp};
  intersect_rows<Class>({graph, graph, graph}, rows, row_count, chunk, cursor, pool, depth, scan, Count({total}));
}

// Algorithm 2 of the paper: a warp builds the table again for every edge.
__global__ void __launch_bounds__(SmallRows::kThreads, resident_blocks(SmallRows::kThreads))
    edge_centric(Global<const i64> offsets, Global<const i32> ids, Global<const i32> sources, i64 edges,
                 Global<i32> pool, i32 depth, Global<u64> total) {
  using Table = BucketTable<WarpTeam, SmallRows::kBuckets>;
  __shared__ Shared<i32, SmallRows::kTeams * Table::kSharedWords> shared;
  Table table(shared + 0, pool, depth);
  const Rows graph{offsets, ids};
  Count sink({total});
  for (i64 edge = warp_in_grid(); edge < edges; edge += warps_in_grid()) {
    const Range row = row_range(graph, sources[edge]);
    intersect_row<WarpTeam>({graph, graph, graph}, 0, row, {edge, edge + 1}, table, SubwarpScan<kLanes>{}, sink);
  }
  sink.finish();
}

// A thread for each edge merges the two sorted lists.
__global__ void merge(Global<const i64> offsets, Global<const i32> ids, Global<const i32> sources, i64 edges,
                      Global<u64> total) {
  u64 found = 0;
  for (i64 edge = warp_in_grid() * kLanes + lane(); edge - lane() < edges; edge += warps_in_grid() * kLanes) {
    Range a{0, 0}, b{0, 0};
    if (edge < edges) a = row_range({offsets, ids}, sources[edge]), b = row_range({offsets, ids}, ids[edge]);
    for (i32 x = 0, y = 0; any_lane(a.begin < a.end && b.begin < b.end); tally::step()) {
      if (a.begin >= a.end || b.begin >= b.end) continue;
      const bool a_moved = x <= y, b_moved = y <= x;
      if (b_moved) y = ids[b.begin];
      tally::lookup();
      if (a_moved) x = ids[a.begin];
      found += x == y;
      a.begin += x <= y;
      b.begin += y <= x;
    }
    tally::task_done();
  }
  add_to_total(total, found);
}

// TriCore's way: a warp for each edge searches the longer list for each id of the shorter, with
// 32 evenly spaced keys, the top of the search tree, kept in shared memory.
__global__ void __launch_bounds__(SmallRows::kThreads, resident_blocks(SmallRows::kThreads))
    binary_search(Global<const i64> offsets, Global<const i32> ids, Global<const i32> sources, i64 edges,
                  Global<u64> total) {
  __shared__ Shared<i32, SmallRows::kThreads> shared;
  const SharedSlice<i32> top = shared + WarpTeam::in_block() * kLanes;
  u64 found = 0;
  for (i64 edge = warp_in_grid(); edge < edges; edge += warps_in_grid()) {
    const Range a = row_range({offsets, ids}, sources[edge]), b = row_range({offsets, ids}, ids[edge]);
    const bool a_is_shorter = a.end - a.begin < b.end - b.begin;
    const Range keys = a_is_shorter ? a : b, tree = a_is_shorter ? b : a;
    const i64 size = tree.end - tree.begin, tops = smaller<i64>(size, kLanes);
    const auto top_position = [&](i64 k) { return tree.begin + k * size / tops; };
    __syncwarp();
    if (lane() < tops && keys.begin < keys.end) top[lane()] = ids[top_position(lane())];
    __syncwarp();
    for (i64 key = keys.begin + lane(); key - lane() < keys.end; key += kLanes, tally::step()) {
      if (key >= keys.end) continue;
      const i32 id = ids[key];
      tally::lookup();
      i64 low = 0, high = tops;
      bool hit = false;
      while (low < high && !hit) {
        const i64 middle = (low + high) / 2;
        const i32 seen = top[middle];
        hit = seen == id;
        if (seen < id) low = middle + 1;
        else high = middle;
      }
      found += hit || (low > 0 && find_sorted(ids, {top_position(low - 1) + 1, top_position(low)}, id) >= 0);
    }
    tally::task_done();
  }
  add_to_total(total, found);
}

// Bisson's way: a bit for every vertex, in global memory. Each team has its own, zeroed by the host.
template <class Team>
struct Bitmap {
  Global<u32> words;
  Global<const i32> ids;
  Range marked;

  __device__ i32 capacity() const { return 0x7fffffff; }
  __device__ bool contains(i32 id) const { return words[id / 32] >> id % 32 & 1; }

  __device__ void build(Global<const i32>, Range range) {
    Team::sync();
    for (i64 k = marked.begin + Team::rank(); k < marked.end; k += Team::size()) words[ids[k] / 32] = 0;
    Team::sync();
    marked = range;
    for (i64 k = marked.begin + Team::rank(); k < marked.end; k += Team::size()) {
      const i32 id = ids[k];
      atomicOr(&words[id / 32], 1u << id % 32);
    }
    Team::sync();
  }
};

__global__ void __launch_bounds__(SmallRows::kThreads, resident_blocks(SmallRows::kThreads))
    bitmap(Global<const i64> offsets, Global<const i32> ids, i64 rows, Global<u32> bitmaps, i64 words,
           Global<u64> total) {
  const Rows graph{offsets, ids};
  Bitmap<WarpTeam> table{bitmaps + WarpTeam::in_grid() * words, ids, {0, 0}};
  Count sink({total});
  for (i64 u = warp_in_grid(); u < rows; u += warps_in_grid()) {
    const Range row = row_range(graph, u);
    if (row.end - row.begin >= 2)
      intersect_row<WarpTeam>({graph, graph, graph}, 0, row, row, table, SubwarpScan<kLanes>{}, sink);
  }
  sink.finish();
}
