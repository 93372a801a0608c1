// The triangles themselves, for a window of edges.
//
// Each range of the window is listed into its own buffer and the buffers are joined in order, so
// the result does not depend on the threads.
#include <numeric>

#include "engines/cpu/bindings.hpp"

namespace trustkit {
namespace {

constexpr i64 kListingGrain = 512;  // The edges for one turn of a thread.

// For each triangle whose edge u->v lies in the window, the keys of its three vertices in
// ascending order, as three columns one after the other.
template <class Key>
Recycled<Key> list_triangles(ThreadPool& pool, const Loops& loops, const Block& block, const Key* keys, i64 first_edge,
                             i64 last_edge) {
  const i64 edges = last_edge - first_edge;
  const i64 rows = block.row_of(last_edge - 1) + 1;
  std::vector<Recycled<i32>> tops((edges + kListingGrain - 1) / kListingGrain);
  std::vector<i64> starts(tops.size() + 1);
  std::vector<u32> counts(edges);
  std::vector<Buffer<u32>> all_marks(pool.threads());
  pool.for_ranges(edges, kListingGrain, [&](i64 begin, i64 end, int worker) {
    const i64 first = first_edge + begin, last = first_edge + end;
    i64 most = kMatchSlack;
    for (i64 edge = first, u = block.row_of(first); edge < last; most += edge++ - block.offsets[u])
      while (edge >= block.offsets[u + 1]) ++u;
    i32 *found = (tops[begin / kListingGrain] = Recycled<i32>(most)).data(), *next = found;
    u32* marks = all_marks[worker].at_least(mark_words(rows));
    for (i64 edge = first, u = block.row_of(first); edge < last; ++u) {
      for (const i32* w = block.begin(u); w < block.end(u); ++w) marks[*w >> 5] |= 1u << (*w & 31);
      for (; edge < std::min(block.offsets[u + 1], last); ++edge) {
        if (edge + 4 < last) __builtin_prefetch(block.begin(block.ids[edge + 4]));
        const i32 v = block.ids[edge];
        next += counts[edge - first_edge] = loops.collect(marks, block.begin(v), block.length(v), next, 0);
      }
      for (const i32* w = block.begin(u); w < block.end(u); ++w) marks[*w >> 5] = 0;
    }
    starts[begin / kListingGrain] = next - found;
  });

  std::exclusive_scan(starts.begin(), starts.end(), starts.begin(), i64{0});
  const i64 total = starts.back();
  Recycled<Key> columns(3 * total);
  pool.for_ranges(edges, kListingGrain, [&](i64 begin, i64 end, int) {
    const i32* w = tops[begin / kListingGrain].data();
    Key *a = columns.data() + starts[begin / kListingGrain], *b = a + total, *c = b + total;
    for (i64 k = begin, u = block.row_of(first_edge + begin); k < end; ++k) {
      while (first_edge + k >= block.offsets[u + 1]) ++u;
      if (!counts[k]) continue;
      const Key other = keys[block.ids[first_edge + k]], low = std::min(keys[u], other),
                high = std::max(keys[u], other);
      for (const i32* stop = w + counts[k]; w < stop; ++w) {
        const Key key = keys[*w], least = key < low ? key : low, greatest = key > high ? key : high;
        *a++ = least, *b++ = key ^ low ^ high ^ least ^ greatest, *c++ = greatest;
      }
    }
  });
  return columns;
}

template <class Key>
void bind_listing(nb::module_& m) {
  const auto list = [](PyThreads threads, const std::string& simd, PyBlock any_block, Array<const Key> keys, i64 first,
                       i64 last) {
    const Block block = block_of(any_block);
    return to_numpy(with_pool(threads, [&](ThreadPool& pool) {
      return list_triangles(pool, loops_named(simd), block, keys.data(), first, last);
    }));
  };
  m.def("list_triangles", list, "threads"_a, "simd"_a, "block"_a, exact("keys"), "first"_a, "last"_a);
}

const Bindings bindings("listing", [](nb::module_& m) {
  bind_listing<i32>(m);
  bind_listing<i64>(m);
});

}  // namespace
}  // namespace trustkit
