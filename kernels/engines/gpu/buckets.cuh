// TRUST's hash table and its vertex-centric loop (Pandey et al., sections 3 and 4).
//
// A table has fixed-size buckets, interleaved so that level k of every bucket is one row of
// memory. The lengths and the first levels are in shared memory. Deeper levels are in the team's
// slice of a global pool, reused from vertex to vertex. A full bucket passes an id on to the next,
// and its length then exceeds the depth, which tells a lookup to follow.
#include "sinks.cuh"
#include "team.cuh"

template <class Team, int Buckets>
struct BucketTable {
  static constexpr int kSharedWords = Buckets * (1 + kSharedLevels);

  SharedSlice<i32> lengths, levels;
  Global<i32> spill;
  i32 depth;

  __device__ BucketTable(SharedSlice<i32> shared, Global<i32> pool, i32 depth)
      : lengths(shared + Team::in_block() * kSharedWords),
        levels(lengths + Buckets),
        spill(pool + Team::in_grid() * Buckets * (depth - kSharedLevels)),
        depth(depth) {
    for (int word = Team::rank(); word < Buckets * kSharedLevels; word += Team::size()) levels[word] = 0;
  }

  // Half of the room, so that probing always meets a bucket that has not overflowed.
  __device__ i32 capacity() const { return Buckets * depth / 2; }

  __device__ void build(Global<const i32> ids, Range range) {
    Team::sync();  // the previous table is no longer being read
    for (int bucket = Team::rank(); bucket < Buckets; bucket += Team::size()) lengths[bucket] = 0;
    Team::sync();  // every length is zero
    for (i64 entry = range.begin + Team::rank(); entry < range.end; entry += Team::size()) insert(ids[entry]);
    Team::sync();  // every id is in place
  }

  __device__ void insert(i32 id) {
    for (u32 bucket = u32(id) % Buckets;; bucket = (bucket + 1) % Buckets) {
      const i32 level = atomicAdd(&lengths[bucket], 1);
      tally::collision(level + 1);
      if (level >= depth) continue;
      if (level < kSharedLevels) levels[level * Buckets + bucket] = id;
      else spill[(level - kSharedLevels) * Buckets + bucket] = id;
      return;
    }
  }

  // The shared levels are read two at a time, which halves the branches. A stale id is past the length.
  __device__ bool contains(i32 id) const {
#pragma unroll 1
    for (u32 bucket = u32(id) % Buckets;; bucket = (bucket + 1) % Buckets) {
      const i32 length = lengths[bucket];
      const SharedSlice<i32> column = levels + bucket;
      bool found = false;
#pragma unroll
      for (i32 level = 0; level < kSharedLevels; level += 2) {
        found |= (column[level * Buckets] == id) & (level < length);
        if (level + 1 < kSharedLevels) found |= (column[(level + 1) * Buckets] == id) & (level + 1 < length);
        if (length <= smaller(level + 2, kSharedLevels)) return found;
      }
#pragma unroll 1
      for (i32 level = kSharedLevels; level < smaller(length, depth); ++level)
        found |= spill[(level - kSharedLevels) * Buckets + bucket] == id;
      if (found || length <= depth) return found;
    }
  }
};

struct Blocks {
  Rows table, walk, scan;
};

template <class Sink>
__device__ inline void report(const Blocks& task, i32 u, const Hit& hit, Sink& sink) {
  if constexpr (Sink::kTakesTriangles)
    sink.take({u, task.walk.ids[hit.walk_entry], hit.id, find_sorted(task.table.ids, hit.table_row, hit.id),
               hit.walk_entry, hit.scan_entry});
  else sink.add(task.table.ids, hit);
}

// Intersects the table row of u with the scan rows of some walk entries. A row larger than the table
// is taken in slices.
template <class Team, class Table, class Scan, class Sink>
__device__ inline void intersect_row(const Blocks& task, i32 u, Range row, Range entries, Table& table,
                                     const Scan& scan, Sink& sink) {
  for (i64 slice = row.begin; slice < row.end; slice += table.capacity()) {
    table.build(task.table.ids, {slice, smaller(slice + table.capacity(), row.end)});
    deal_to_warps<Team>(entries, [&](i64 first, u32 stride, bool mine) {
      Range list{0, 0};
      if (mine) list = row_range(task.scan, task.walk.ids[first + lane() * stride]);
      scan(task.scan.ids, list.begin, u32(list.end - list.begin), [&](auto ids, bool active, int owner, i64 position) {
        if (active) {
          const i32 id = ids[position];
          tally::lookup();
          if (table.contains(id)) report(task, u, {id, row, first + owner * stride, position}, sink);
        }
        tally::step();
      });
    });
  }
  tally::task_done();
}

// The two degree classes.
struct SmallRows {
  using Team = WarpTeam;
  static constexpr int kBuckets = kWarpBuckets, kThreads = kWarpKernelThreads, kTeams = kThreads / kLanes;
};

struct LargeRows {
  using Team = BlockTeam;
  static constexpr int kBuckets = kBlockBuckets, kThreads = kBlockKernelThreads, kTeams = 1;
};

template <class Class, class Scan, class Sink>
__device__ inline void intersect_rows(const Blocks& task, Global<const i32> rows, Global<const u64> listed, i32 chunk,
                                      Global<u64> cursor, Global<i32> pool, i32 depth, const Scan& scan, Sink sink) {
  using Team = typename Class::Team;
  using Table = BucketTable<Team, Class::kBuckets>;
  __shared__ Shared<i32, Class::kTeams * Table::kSharedWords> shared;
  Table table(shared + 0, pool, depth);
  const i32 row_count = i32(listed[0]);
  for (i64 first; (first = Team::claim(cursor, chunk)) < row_count;)
    for (i32 item = i32(first); item < smaller<i64>(first + chunk, row_count); ++item) {
      const i32 u = rows[item];
      intersect_row<Team>(task, u, row_range(task.table, u), row_range(task.walk, u), table, scan, sink);
    }
  sink.finish();
}

// run_trust in engines/gpu/trust.py gives them in this order.
#define TRUST_PARAMETERS                                                                                              \
  Global<const i64> table_offsets, Global<const i32> table_ids, Global<const i64> walk_offsets,                       \
      Global<const i32> walk_ids, Global<const i64> scan_offsets, Global<const i32> scan_ids, Global<const i32> rows, \
      Global<const u64> row_count, i32 chunk, Global<u64> cursor, Global<i32> pool, i32 depth
#define TRUST_ARGUMENTS                                                                                           \
  Blocks{{table_offsets, table_ids}, {walk_offsets, walk_ids}, {scan_offsets, scan_ids}}, rows, row_count, chunk, \
      cursor, pool, depth

template <class Class, class Sink>
__global__ void __launch_bounds__(Class::kThreads, resident_blocks(Class::kThreads))
    trust(TRUST_PARAMETERS, SINK_PARAMETERS) {
  intersect_rows<Class>(TRUST_ARGUMENTS, VirtualScan{}, Sink(SINK_ARGUMENTS));
}
