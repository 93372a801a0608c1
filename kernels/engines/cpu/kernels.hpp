// The kernels that algorithms share. Each group has its own source file, which explains the idea.
#pragma once

#include <optional>
#include <vector>

#include "buffer.hpp"
#include "graph/packed_edges.hpp"
#include "parallel.hpp"
#include "simd.hpp"

namespace trustkit {

// prepare.cpp
struct Ranking {
  Buffer<i32> order;  // the ids that were seen, hubs first
  i64 connected;      // how many of them have an edge
};
struct Csr {
  Buffer<i64> offsets;
  Buffer<i32> ids;
};
i64 add_degrees(ThreadPool&, const std::vector<Pairs>&, u32* degrees, i64 size);
void round_degrees_if_local(ThreadPool&, const std::vector<Pairs>&, u32* degrees, i64 size);
Ranking rank_by_degree(ThreadPool&, u32* degrees, i64 size);
std::vector<i64> group_by_block(Pairs, const i32* rank, u32 n, i32* out);

// csr.cpp
Csr build_csr(ThreadPool&, const Loops&, const std::vector<Pairs>&, const i32* rank, i64 rows);
std::pair<Csr, Buffer<u8>> build_with_directions(ThreadPool&, const Loops&, const std::vector<Pairs>&, const i32* rank,
                                                 i64 rows);
std::pair<Csr, Buffer<double>> build_with_values(ThreadPool&, const Loops&, const std::vector<Pairs>&, const i32* rank,
                                                 i64 rows, bool is_directed, const std::string& how);

// merge.cpp
template <class Cell>
struct CarriedRows {
  const i64* entries;
  const Cell* cells;
  i64 rows;
};
template <class Cell>
struct Merged {
  Cell* cells;
  i64 entries, width;
};
void merge_directions(ThreadPool&, const std::vector<CarriedRows<u8>>&, Merged<u8>);
void merge_values(ThreadPool&, const std::vector<CarriedRows<double>>&, Merged<double>, const std::string& how);

// count.cpp, hubs.cpp
struct HubPlan {
  i64 rows = 0;    // the leading rows that get bit planes
  i32 planes = 0;  // each covers kPlaneIds ids
};
HubPlan plan_hubs(const Task&, i64 most_rows);
using PlaneWork = std::function<void(const Plane&, i64 first_id, i64 begin, i64 end, int worker)>;
void sweep_planes(ThreadPool&, const Task&, const HubPlan&, u32* table_from, const PlaneWork&);
bool pivot_pays(const Task&, bool credits);
u64 count_by_traversal(ThreadPool&, const Loops&, const Task&);
u64 count_by_pivot(ThreadPool&, const Loops&, const Task&);
void vertex_counts_by_pivot(ThreadPool&, const Loops&, const Task&, VertexCounts);

// support.cpp
struct Hits {
  u32 *table, *walk, *scan;  // a counter for each entry of each block, in three separate arrays
};
bool has_room_for_counts(const Task&, int threads);  // Whether each thread may keep one for every vertex.
void vertex_counts_by_traversal(ThreadPool&, const Loops&, const Task&, VertexCounts);
void support_by_traversal(ThreadPool&, const Loops&, const Task&, Hits);
void support_by_pivot(ThreadPool&, const Loops&, const Task&, Hits);

// bundle_plan.cpp, bundles.cpp
enum class Bundling { kNone, kByRank, kByTree };
Bundling plan_bundles(const Task&);
Bundling bundling_of(ThreadPool&, const Task&);  // It is the plan, unless a row is too long for a bundle.
std::optional<Buffer<i32>> rows_to_bundle(ThreadPool&, const Task&);
u64 count_by_bundles(ThreadPool&, const Loops&, const Block&, const Buffer<i32>& rows);
void vertex_counts_by_bundles(ThreadPool&, const Loops&, const Block&, const Buffer<i32>& rows, VertexCounts);
void support_by_bundles(ThreadPool&, const Loops&, const Block&, const Buffer<i32>& rows, Hits);
void sums_by_bundles(ThreadPool&, const Loops&, const Block&, const Buffer<i32>& rows, const i64* values, i64* table,
                     i64* walk, i64* scan);

// entries.cpp
Buffer<i64> locate(ThreadPool&, const Block&, const i32* rows, const i32* ids, i64 count);
void sum_at_ids(ThreadPool&, const Block&, const double* values, double* at_id);
void sum_at_ends(ThreadPool&, const Block&, const double* values, double* at_row, double* at_id);
Buffer<i64> count_ids(ThreadPool&, const Block&, bool with_rows);
Csr turn(ThreadPool&, const Block&);
std::vector<i64> entries_to(ThreadPool&, const Block&, const i32* vertices, i64 count);

// edge_order.cpp
PackedEdges order_edges(ThreadPool&, const Loops&, const Block&, const i32* positions, const u32* values, u32 at_least);
void unpack_edges(const PackedEdges&, i64 first, i64 count, const i64* ids, i64* columns);

// generate.cpp, networks.cpp
void generate_rmat(int scale, u64 seed, i64 first, Pairs out);
void generate_uniform(int scale, u64 seed, i64 first, Pairs out);
std::vector<i32> generate_network(const std::string& kind, int scale, u64 seed, u32 first_vertex, u32 last_vertex);

}  // namespace trustkit
