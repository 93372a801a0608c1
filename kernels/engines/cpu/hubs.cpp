// Triangles whose top vertex w is a hub, counted by AND and popcount.
//
// Ids are ranked by degree, so the hubs are the lowest ids. They are cut into planes of 512. In
// one plane a vertex's neighbours are a single cache line, and an edge (u, v) closes
// popcount(row[u] & row[v]) triangles there. Planes are built and used one at a time: the rows in
// use then stay in the L2 cache, and the memory is that of one plane.
#include "kernels.hpp"

namespace trustkit {
namespace {

i64 core_rows(const Block& block) {
  const i64 window = std::max<i64>(block.rows / 512, 16);
  i64 rows = block.rows;
  for (; rows > 0; rows -= window) {
    const i64 from = std::max<i64>(rows - window, 0);
    if (block.offsets[rows] - block.offsets[from] >= kShortestCoreRow * (rows - from)) break;
  }
  return std::clamp<i64>(rows, 0, std::min(block.entries() / kEntriesPerCoreRow, kMostCoreRows));
}

// Moves `from` past the row's ids below `limit`, and gives them as bits.
void fill_bit_row(const Block& block, i64 row, i64 limit, u32& from, BitRow& bits) {
  bits = {};
  const i32 *begin = block.begin(row), *end = block.end(row), *at = begin + from;
  for (; at < end && *at < limit; ++at) bits.words[*at % kPlaneIds / 64] |= u64{1} << (*at & 63);
  from = static_cast<u32>(at - begin);
}

}  // namespace

// Takes the number of planes with the best estimated saving over the pivot, on sampled rows.
HubPlan plan_hubs(const Task& task, i64 most_rows) {
  const i64 rows = std::min(core_rows(task.table), most_rows);
  std::vector<double> saving(kMostPlanes);
  double sampled = 0;
  for (i64 u = 0; u < rows; u += std::max<i64>(rows / kPlaneSamples, 1), ++sampled) {
    for (const i32 *at = task.table.begin(u), *end = task.table.end(u); at < end && *at / kPlaneIds < kMostPlanes;) {
      const i32 plane = *at / kPlaneIds;
      saving[plane] -= kPlaneEntryCost * (end - at);
      for (; at < end && *at / kPlaneIds == plane; ++at)
        saving[plane] += kPivotEntryCost + kPivotProbeCost * (end - at);
    }
  }
  HubPlan best;
  double total = 0, best_total = 0;
  for (i32 plane = 0; plane < kMostPlanes; ++plane) {
    total += saving[plane] - kPlaneRowCost * sampled * task.splits;
    if (total > best_total) best_total = total, best = {rows, plane + 1};
  }
  return best;
}

// Leaves in table_from[u] how many of the row's ids the planes have dealt with.
void sweep_planes(ThreadPool& pool, const Task& task, const HubPlan& plan, u32* table_from, const PlaneWork& work) {
  const bool own_scan = !task.scan.same_as(task.table), own_walk = !task.walk.same_as(task.table);
  const Buffer<BitRow> table_bits(plan.rows), scan_bits(own_scan ? plan.rows : 0);
  const Buffer<u32> walk_from(plan.rows), scan_from(own_scan ? plan.rows : 0);
  const Plane plane{table_bits.data(), own_scan ? scan_bits.data() : table_bits.data(), walk_from.data()};
  for (i64 base = 0; base < i64{plan.planes} * kPlaneIds && base < plan.rows; base += kPlaneIds) {
    // A row's ids never exceed its own, so the rows before `base` have nothing left.
    pool.for_ranges(plan.rows - base, kPlaneRowGrain, [&](i64 begin, i64 end, int) {
      for (i64 row = base + begin; row < base + end; ++row) {
        if (row + 8 < base + end) __builtin_prefetch(task.table.begin(row + 8) + table_from[row + 8]);
        if (!own_walk) walk_from[row] = table_from[row];
        else
          while (walk_from[row] < task.walk.length(row) && task.walk.begin(row)[walk_from[row]] < base)
            ++walk_from[row];
        fill_bit_row(task.table, row, base + kPlaneIds, table_from[row], table_bits[row]);
        if (own_scan) fill_bit_row(task.scan, row, base + kPlaneIds, scan_from[row], scan_bits[row]);
      }
    });
    pool.for_ranges(plan.rows - base, kPlaneRowGrain / 2,
                    [&](i64 begin, i64 end, int worker) { work(plane, base, base + begin, base + end, worker); });
  }
}

}  // namespace trustkit
