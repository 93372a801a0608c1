// Adds up weighted wedges whose values are all small multiples of one step, as ratings are. They are then added as
// 32-bit whole numbers, which is exact and so gives just what a WideSum would. trustkit/algorithms/levels.py makes
// them.
#pragma once

#include "engines/cpu/wedges.hpp"

namespace trustkit {

struct Levels {
  const std::uint8_t *first = nullptr, *second = nullptr;
  const double* steps = nullptr;
  i64 most_degree = -1;  // The sums of a vertex with more neighbours could overflow.

  explicit Levels(nb::handle python) {
    if (python.is_none()) return;
    first = nb::cast<Array<const std::uint8_t>>(python.attr("first"), false).data();
    second = nb::cast<Array<const std::uint8_t>>(python.attr("second"), false).data();
    steps = nb::cast<Array<const double>>(python.attr("steps"), false).data();
    most_degree = nb::cast<i64>(python.attr("most_degree"));
  }
};

// One thread's cells, which are 0 between two vertices.
class alignas(64) LevelSums {
 public:
  // Calls visit(v, sum) for each sum that is not 0.
  template <class Visit>
  void for_each(const Wedges& wedges, const Levels& levels, i32 u, i64 work, Visit visit) {
    const i64 vertices = wedges.first.rows;
    cells_.resize(vertices), reached_.resize(vertices + 1);
    u32* const cells = cells_.data();
    const bool is_product = wedges.term == kProductOfValues;
    const auto finish = [&](i32 v) {
      const double sum = std::exchange(cells[v], 0) * levels.steps[u];
      visit(v, is_product ? sum * levels.steps[v] : sum);
    };
    if (work >= vertices) {
      // Reading all cells is now cheaper than noting which are reached. The heaviest vertices tend to match best.
      for_each_term(wedges, levels, u, [cells](i32 v, u32 term) { cells[v] += term; });
      for (i32 v = vertices; v--;)
        if (cells[v]) finish(v);
      return;
    }
    i32* next = reached_.data();
    for_each_term(wedges, levels, u,
                  [&](i32 v, u32 term) { *next = v, next += !cells[v] & (term != 0), cells[v] += term; });
    std::for_each(reached_.data(), next, finish);
  }

 private:
  template <class Add>
  static void for_each_term(const Wedges& wedges, const Levels& levels, i32 u, Add add) {
    const auto with = [&](auto term) {
      for_each_list(wedges, u, {}, [&](i64 entry, i64 start, i64 length) {
        const u32 own = levels.first[entry];
        const i32* const ids = wedges.second.ids + start;
        const std::uint8_t* const others = levels.second + start;
#pragma GCC unroll 4
        for (i64 at = 0; at < length; ++at) add(ids[at], term(own, others[at]));
      });
    };
    if (wedges.term == kProductOfValues) with([](u32 a, u32 b) { return a * b; });
    else with([](u32 a, u32 b) { return std::min(a, b); });
  }

  std::vector<u32> cells_;
  std::vector<i32> reached_;
};

}  // namespace trustkit
