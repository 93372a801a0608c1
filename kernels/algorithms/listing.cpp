// The triangles themselves, for a window of edges.
//
// Each range of the window is listed into its own buffer and the buffers are joined in order, so
// the result does not depend on the threads.
#include <numeric>

#include "engines/cpu/bindings.hpp"

namespace trustkit {
namespace {

constexpr i64 kListingGrain = 512;  // The edges for one turn of a thread.

// The keys of a task's u, v and w.
template <class Key>
struct Keys {
  const Key *u, *v, *w;
};

// For each triangle whose edge u->v lies in the window of the walk, the keys of its three vertices in ascending order,
// as three columns one after the other.
template <class Key>
Recycled<Key> list_triangles(ThreadPool& pool, const Loops& loops, const Task& task, Keys<Key> keys, i64 first_edge,
                             i64 last_edge) {
  const Block &table = task.table, &walk = task.walk, &scan = task.scan;
  const bool only_earlier = table.ids == walk.ids;  // Then w comes before v in u's list.
  const i64 edges = last_edge - first_edge;
  const i64 rows = walk.row_of(last_edge - 1) + 1;
  std::vector<Recycled<i32>> tops((edges + kListingGrain - 1) / kListingGrain);
  std::vector<i64> starts(tops.size() + 1);
  std::vector<u32> counts(edges);
  std::vector<Buffer<u32>> all_marks(pool.threads());
  pool.for_ranges(edges, kListingGrain, [&](i64 begin, i64 end, int worker) {
    const i64 first = first_edge + begin, last = first_edge + end;
    i64 most = kMatchSlack;
    for (i64 edge = first, u = walk.row_of(first); edge < last; ++edge) {
      while (edge >= walk.offsets[u + 1]) ++u;
      most += only_earlier ? edge - walk.offsets[u] : table.length(u);
    }
    i32 *found = (tops[begin / kListingGrain] = Recycled<i32>(most)).data(), *next = found;
    u32* marks = all_marks[worker].at_least(mark_words(rows));
    for (i64 edge = first, u = walk.row_of(first); edge < last; ++u) {
      if (!walk.length(u)) continue;
      for (const i32* w = table.begin(u); w < table.end(u); ++w) marks[*w >> 5] |= 1u << (*w & 31);
      for (; edge < std::min(walk.offsets[u + 1], last); ++edge) {
        if (edge + 4 < last) __builtin_prefetch(scan.begin(walk.ids[edge + 4]));
        const i32 v = walk.ids[edge];
        next += counts[edge - first_edge] = loops.collect(marks, scan.begin(v), scan.length(v), next, 0);
      }
      for (const i32* w = table.begin(u); w < table.end(u); ++w) marks[*w >> 5] = 0;
    }
    starts[begin / kListingGrain] = next - found;
  });

  std::exclusive_scan(starts.begin(), starts.end(), starts.begin(), i64{0});
  const i64 total = starts.back();
  Recycled<Key> columns(3 * total);
  pool.for_ranges(edges, kListingGrain, [&](i64 begin, i64 end, int) {
    const i32* w = tops[begin / kListingGrain].data();
    Key *a = columns.data() + starts[begin / kListingGrain], *b = a + total, *c = b + total;
    for (i64 k = begin, u = walk.row_of(first_edge + begin); k < end; ++k) {
      while (first_edge + k >= walk.offsets[u + 1]) ++u;
      if (!counts[k]) continue;
      const Key other = keys.v[walk.ids[first_edge + k]], low = std::min(keys.u[u], other),
                high = std::max(keys.u[u], other);
      for (const i32* stop = w + counts[k]; w < stop; ++w) {
        const Key key = keys.w[*w], least = key < low ? key : low, greatest = key > high ? key : high;
        *a++ = least, *b++ = key ^ low ^ high ^ least ^ greatest, *c++ = greatest;
      }
    }
  });
  return columns;
}

template <class Key>
void bind_listing(nb::module_& m) {
  using Given = Array<const Key>;
  const auto list = [](PyThreads threads, const std::string& simd, PyTask any_task, Given u, Given v, Given w,
                       i64 first, i64 last) {
    const Task task = task_of(any_task);
    return to_numpy(with_pool(threads, [&](ThreadPool& pool) {
      return list_triangles<Key>(pool, loops_named(simd), task, {u.data(), v.data(), w.data()}, first, last);
    }));
  };
  m.def("list_triangles", list, "threads"_a, "simd"_a, "task"_a, exact("u"), exact("v"), exact("w"), "first"_a,
        "last"_a);
}

const Bindings bindings("listing", [](nb::module_& m) {
  bind_listing<i32>(m);
  bind_listing<i64>(m);
});

}  // namespace
}  // namespace trustkit
