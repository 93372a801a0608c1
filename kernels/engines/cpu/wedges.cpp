// What all users of wedges share: each vertex's work, and the sums of given pairs.
#include "wedges.hpp"

namespace trustkit {
namespace {

constexpr i64 kSearchRatio = 16;  // A list that is so many times longer than the other is searched, and not scanned.

// Returns each vertex's number of wedges, and its neighbour with the longest list, or -1 if its own is as long.
auto measure_wedges(PyThreads threads, PyBlock any_first, PyBlock any_second) {
  const Block first = block_of(any_first), second = block_of(any_second);
  std::vector<i64> work(first.rows);
  std::vector<i32> heaviest(first.rows);
  with_pool(threads, [&](ThreadPool& pool) {
    pool.for_ranges(first.rows, 4096, [&](i64 begin, i64 end, int) {
      for (i64 u = begin; u < end; ++u) {
        u64 longest = 0, total = 0;
        for (const i32* w = first.begin(u); w < first.end(u); ++w)
          total += second.length(*w), longest = std::max(longest, u64(second.length(*w)) << 32 | *w);
        work[u] = total, heaviest[u] = longest >> 32 > u64(first.length(u)) ? static_cast<i32>(longest) : -1;
      }
    });
  });
  return std::tuple(to_numpy(std::move(work)), to_numpy(std::move(heaviest)));
}

// Intersects u's list with others, one at a time. Its entries are marked once a list is worth scanning.
class alignas(64) Intersector {
 public:
  double sum(const Wedges& wedges, i32 u, i32 v) {
    if (!wedges.is_weighted()) {
      u64 total = 0;
      for_each_common(wedges.first, u, v, [&](i64 own, i64) { total += wedges.amount(u, own); });
      return total;
    }
    terms_.clear();
    for_each_common(wedges.first, u, v, [&](i64 own, i64 other) {
      terms_.push_back(weighted_term(wedges.term, wedges.first_values[own], wedges.first_values[other]));
    });
    WideSum total{};
    for (const double term : terms_) total.widen(WideSum::exponent_of(term));
    for (const double term : terms_) total.add(WideSum::amount(term, total.high));
    return total.value();
  }

 private:
  // Calls visit(entry of u-w, entry of v-w) for each common neighbour.
  template <class Visit>
  void for_each_common(const Block& first, i32 u, i32 v, Visit visit) {
    const i64 a = first.length(u), b = first.length(v);
    if (b > kSearchRatio * a || (u != marked_ && a > kSearchRatio * b)) {
      const i32 shorter = a < b ? u : v, longer = a < b ? v : u;
      const i32* found = first.begin(longer);
      for (i64 entry = first.offsets[shorter]; entry < first.offsets[shorter + 1]; ++entry) {
        if ((found = std::lower_bound(found, first.end(longer), first.ids[entry])) == first.end(longer)) break;
        if (*found == first.ids[entry]) a < b ? visit(entry, found - first.ids) : visit(found - first.ids, entry);
      }
      return;
    }
    if (u != marked_) mark(first, u);
    for (i64 entry = first.offsets[v]; entry < first.offsets[v + 1]; ++entry)
      if (const u32 place = places_[first.ids[entry]]) visit(first.offsets[u] + place - 1, entry);
  }

  void mark(const Block& first, i32 u) {
    places_.resize(first.rows);
    if (marked_ >= 0)
      for (const i32* w = first.begin(marked_); w < first.end(marked_); ++w) places_[*w] = 0;
    for (i64 k = 0; k < first.length(u); ++k) places_[first.begin(u)[k]] = k + 1;
    marked_ = u;
  }

  std::vector<u32> places_;
  std::vector<double> terms_;
  i32 marked_ = -1;
};

// Group g pairs vertices[g] with others[starts[g]] and so on. It adds up all that vertex's wedges if by_wedges[g].
auto sum_pairs(PyThreads threads, PyWedges any_wedges, Array<const i32> vertices, Array<const bool> by_wedges,
               Array<const i64> starts, Array<const i32> others) {
  const Wedges wedges(any_wedges);
  Buffer<double> sums(others.size());
  with_pool(threads, [&](ThreadPool& pool) {
    std::vector<WedgeScratch> scratch(pool.threads());
    std::vector<Intersector> intersectors(pool.threads());
    pool.for_ranges(vertices.size(), 8, [&](i64 begin, i64 end, int worker) {
      for (i64 group = begin; group < end; ++group) {
        const i32 u = vertices.data()[group];
        const auto fill = [&, unit = wedges.unit(u)](auto sum_of) {
          for (i64 at = starts.data()[group]; at < starts.data()[group + 1] && !pool.stopping(); ++at)
            sums.data()[at] = static_cast<double>(sum_of(others.data()[at])) * unit;
        };
        const auto look_up = [&](auto& found, i32* reached) {
          found.add(wedges, u, {}, 0, reached), fill([&](i32 v) { return found[v]; });
        };
        if (by_wedges.data()[group]) scratch[worker].with_sums(wedges, u, look_up);
        else fill([&](i32 v) { return intersectors[worker].sum(wedges, u, v); });
      }
    });
  });
  return to_numpy(std::move(sums));
}

const Bindings bindings("wedges", [](nb::module_& m) {
  m.def("measure_wedges", measure_wedges, "threads"_a, "first"_a, "second"_a);
  m.def("sum_pairs", sum_pairs, "threads"_a, "wedges"_a, exact("vertices"), exact("by_wedges"), exact("starts"),
        exact("others"));
});

}  // namespace
}  // namespace trustkit
