// The triangles themselves, for a window of edges, and membership tests for sampling.
//
// Each piece of the window is listed into its own buffer and the buffers are joined in order, so
// the result does not depend on the threads.
#include "kernels.hpp"

namespace trustkit {

// Returns three columns, u, v and w, one after the other. The edge u->v lies in the window.
Buffer<i32> list_triangles(Team& team, const Block& block, i64 first_edge, i64 last_edge) {
  constexpr i64 kGrain = 1024;
  struct Piece {
    std::vector<i32> tops;
    std::vector<i32> edges;  // u, v and their number of triangles
    i64 start;
  };
  const i64 edges = last_edge - first_edge;
  std::vector<Piece> pieces((edges + kGrain - 1) / kGrain);
  std::vector<Buffer<u32>> all_marks(team.threads());
  std::vector<Buffer<i32>> all_found(team.threads());
  team.for_ranges(edges, kGrain, [&](i64 begin, i64 end, int worker) {
    Piece& piece = pieces[begin / kGrain];
    u32* marks = all_marks[worker].at_least(block.rows / 32 + 1);
    i64 edge = first_edge + begin;
    i64 u = std::upper_bound(block.offsets, block.offsets + block.rows, edge) - block.offsets - 1;
    for (; edge < first_edge + end; ++u) {
      for (const i32* w = block.begin(u); w < block.end(u); ++w) marks[*w >> 5] |= 1u << (*w & 31);
      i32* found = all_found[worker].at_least(block.length(u) + 1);
      for (; edge < std::min(block.offsets[u + 1], first_edge + end); ++edge) {
        const i32 v = block.ids[edge];
        i32 count = 0;
        for (const i32 *w = block.begin(v), *last = block.end(v); w < last; ++w) {
          found[count] = *w;
          count += marks[*w >> 5] >> (*w & 31) & 1;
        }
        if (!count) continue;
        piece.tops.insert(piece.tops.end(), found, found + count);
        piece.edges.insert(piece.edges.end(), {static_cast<i32>(u), v, count});
      }
      for (const i32* w = block.begin(u); w < block.end(u); ++w) marks[*w >> 5] = 0;
    }
  });

  i64 total = 0;
  for (Piece& piece : pieces) piece.start = std::exchange(total, total + piece.tops.size());
  Buffer<i32> columns(3 * total);
  team.for_items(pieces.size(), [&](i64 item, int) {
    const Piece& piece = pieces[item];
    i32* out = columns.data() + piece.start;
    std::copy(piece.tops.begin(), piece.tops.end(), out + 2 * total);
    for (std::size_t k = 0; k < piece.edges.size(); out += piece.edges[k + 2], k += 3) {
      std::fill_n(out, piece.edges[k + 2], piece.edges[k]);
      std::fill_n(out + total, piece.edges[k + 2], piece.edges[k + 1]);
    }
  });
  return columns;
}

i64 count_present(Team& team, const Block& block, const i32* rows, const i32* ids, i64 count) {
  return team.sum_ranges(count, 1 << 13, [&](i64 begin, i64 end, int) {
    u64 found = 0;
    for (i64 k = begin; k < end; ++k) found += std::binary_search(block.begin(rows[k]), block.end(rows[k]), ids[k]);
    return found;
  });
}

}  // namespace trustkit
