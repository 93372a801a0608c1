// The search of hub_search.cuh, with a thread for each vertex.
#include "engines/gpu/wedges.cuh"

// This needs what the header above defines.
#include "hub_search.cuh"

template <bool IsWeighted>
__global__ void __launch_bounds__(kSearchThreads, resident_blocks(kSearchThreads))
    search_hubs(WEDGE_PARAMETERS, Global<const double> sizes, Global<const i32> keys, Global<const i64> node_offsets,
                Global<const i32> node_ids, Global<const double> node_values, Global<const double> node_sizes,
                Global<const i32> node_keys, Global<const i32> members, Global<const i32> places, i32 member_count,
                i32 leaf_size, i32 first_leaf, i32 hub_length, i32 measure, i32 includes_edges, i32 min_common,
                Global<const double> minimum, Global<const i32> vertices, i64 count, Global<const i64> starts,
                Global<i64> steps, Global<i32> found, Global<i32> found_keys, Global<double> found_scores) {
  const i64 row = thread_in_grid();
  if (row >= count) return;
  const Candidates graph{first_offsets, first_ids, first_values, sizes, keys};
  const Candidates nodes{node_offsets, node_ids, node_values, node_sizes, node_keys};
  const HubQuestion question{graph,   nodes,          second_offsets, second_ids, scales,     members,
                             places,  member_count,   leaf_size,      first_leaf, hub_length, term,
                             measure, includes_edges, min_common,     minimum[0]};
  const i64 start = starts[row];
  HubSearch<IsWeighted> search(question, vertices[row], found_keys + start, found_scores + start,
                               i32(starts[row + 1] - start));
  found[row] = search.run(steps[row]);
  steps[row] = search.steps;
}
