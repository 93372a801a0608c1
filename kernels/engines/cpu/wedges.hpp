// The second primitive: for one vertex u, add up the lists of its neighbours. Each vertex v that is two steps away
// gets a sum over the wedges u-w-v. trustkit/engines/wedges.py describes the arrays.
#pragma once

#include <cmath>
#include <limits>

#include "bindings.hpp"

#define __device__
#include "engines/terms.cuh"

namespace trustkit {

TRUSTKIT_PYTHON_CLASS(PyWedges, "trustkit.engines.wedges.Wedges");

struct Wedges {
  Block first, second;
  const double *first_values, *second_values, *scales;
  int term;
  u64 shared_exponent;

  explicit Wedges(nb::handle python)
      : first(block_of(python.attr("first"))),
        second(block_of(python.attr("second"))),
        first_values(nb::cast<Array<const double>>(python.attr("first_values"), false).data()),
        second_values(nb::cast<Array<const double>>(python.attr("second_values"), false).data()),
        scales(nb::cast<Array<const double>>(python.attr("scales"), false).data()),
        term(nb::cast<int>(python.attr("term"))),
        shared_exponent(WideSum::exponent_of(nb::cast<double>(python.attr("term_bound")))) {}

  bool is_weighted() const { return term >= kSmallerValue; }

  double unit(i32 u) const { return term == kOne || is_weighted() ? 1 : 1 / scales[u]; }

  // What each wedge through this entry adds for u, unless the term is weighted.
  u64 amount(i32 u, i64 entry) const { return term == kOne ? 1 : amount_of(term, first_values[entry], scales[u]); }
};

// Says which of a vertex's wedges are to be added up.
struct Choice {
  i32 cut_vertex = -1;  // Of the list of this one neighbour, only the start counts.
  i64 cut_length = 0;
};

// Calls visit(entry of u-w, first entry of w's list, its length) for each neighbour w.
template <class Visit>
void for_each_list(const Wedges& wedges, i32 u, const Choice choice, Visit visit) {
  const Block first = wedges.first, second = wedges.second;
  for (i64 entry = first.offsets[u], last = first.offsets[u + 1]; entry < last; ++entry) {
    if (entry + 6 < last) __builtin_prefetch(second.offsets + first.ids[entry + 6]);
    if (entry + 3 < last) __builtin_prefetch(second.begin(first.ids[entry + 3]));
    const i32 w = first.ids[entry];
    visit(entry, second.offsets[w], w == choice.cut_vertex ? choice.cut_length : second.length(w));
  }
}

// Counts wedges in narrow cells that are almost never cleared: each vertex counts on from where the last could reach.
template <class Cell>
class WedgeCounts {
 public:
  void begin(const Wedges& wedges, i32 u, const i32*) {
    const u64 most = wedges.first.length(u);
    if (cells_.empty() || next_base_ + most > std::numeric_limits<Cell>::max())
      cells_.assign(wedges.first.rows, 0), next_base_ = 0;
    base_ = next_base_, next_base_ += most;
  }

  // Lists in `reached` the vertices that come to have `level` wedges, and returns their number.
  i64 add(const Wedges& wedges, i32 u, Choice choice, u32 level, i32* reached) {
    i32* next = reached;
    for_each_list(wedges, u, choice, [&](i64, i64 start, i64 length) {
      next = count(cells_.data(), base_, base_ + level, wedges.second.ids + start, length, next);
    });
    return next - reached;
  }

  u64 operator[](i32 v) const { return std::max<u32>(cells_[v], base_) - base_; }

 private:
  // Those that reach the goal are first noted in a mask. A store whose address waited for each cell would hold up
  // the loads after it.
  static i32* count(Cell* cells, u32 base, u32 goal, const i32* ids, i64 length, i32* reached) {
    for (const i32* end = ids + length; ids < end;) {
      u64 mask = 0;
#pragma GCC unroll 4
      for (const i32* stop = ids + std::min<i64>(end - ids, 64); ids < stop; ++ids) {
        const u32 now = std::max<u32>(cells[*ids], base) + 1;
        cells[*ids] = now, mask += mask + (now == goal);
      }
      for (; mask; mask &= mask - 1) *reached++ = ids[-1 - __builtin_ctzll(mask)];
    }
    return reached;
  }

  std::vector<Cell> cells_;
  u64 base_ = 0, next_base_ = 0;
};

// Counts wedges for a vertex that has many. Nothing is noted on the way, since reading all cells afterwards is cheaper.
template <class Cell>
class DenseCounts {
 public:
  static constexpr i64 kStretch = 256;

  void count(const Wedges& wedges, i32 u) {
    cells_.assign((wedges.first.rows + kStretch - 1) / kStretch * kStretch, 0);
    Cell* const cells = cells_.data();
    for_each_list(wedges, u, {}, [cells, ids = wedges.second.ids](i64, i64 start, i64 length) {
#pragma GCC unroll 4
      for (const i32* v = ids + start; v < ids + start + length; ++v) ++cells[*v];
    });
  }

  // Calls visit(v) for the vertices of one stretch that have at least so many wedges.
  template <class Visit>
  void for_each_with(Cell least, i64 stretch, Visit visit) const {
    typedef Cell Cells __attribute__((vector_size(16), aligned(1), may_alias));
    typedef u64 Halves __attribute__((vector_size(16)));
    constexpr int kInHalf = 8 / sizeof(Cell);
    constexpr u64 kLowestBits = ~u64{0} / std::numeric_limits<Cell>::max();
    for (i64 first = stretch * kStretch; first < (stretch + 1) * kStretch; first += 8 * kInHalf) {
      const Cells* cells = reinterpret_cast<const Cells*>(cells_.data() + first);
      Halves hits[4];
      for (int k = 0; k < 4; ++k) hits[k] = reinterpret_cast<Halves>(cells[k] >= least);
      const Halves any = hits[0] | hits[1] | hits[2] | hits[3];
      if (!(any[0] | any[1])) continue;
      // Each cell has at least eight bits, so the eight halves fit side by side in one word.
      u64 mask = 0;
      for (int half = 0; half < 8; ++half) mask |= (hits[half / 2][half % 2] & kLowestBits) << half;
      for (; mask; mask &= mask - 1) {
        const int bit = __builtin_ctzll(mask);
        visit(static_cast<i32>(first + bit % 8 * kInHalf + bit / (8 * sizeof(Cell))));
      }
    }
  }

  u64 operator[](i32 v) const { return cells_[v]; }

 private:
  std::vector<Cell> cells_;
};

// Adds up wedges that have values. A Cell is a u64, or for weighted terms a WideSum.
template <class Cell>
class WedgeSums {
 public:
  void begin(const Wedges& wedges, i32, const i32* reached) {
    cells_.resize(wedges.first.rows);
    for (i64 k = 0; k < count_; ++k) cells_[reached[k]] = {};
  }

  // Lists in `reached` the vertices whose sum is not 0. It is called once for a vertex, since `begin` clears by that
  // list.
  i64 add(const Wedges& wedges, i32 u, Choice choice, u32, i32* reached) {
    if constexpr (kIsWide) return count_ = add_weighted(wedges, u, reached);
    else return count_ = add_scaled(wedges, u, choice, reached);
  }

  auto operator[](i32 v) const {
    if constexpr (kIsWide) return cells_[v].value();
    else return cells_[v];
  }

 private:
  static constexpr bool kIsWide = std::is_same_v<Cell, WideSum>;

  i64 add_scaled(const Wedges& wedges, i32 u, Choice choice, i32* reached) {
    u64* const cells = cells_.data();
    i64 count = 0;
    for_each_list(wedges, u, choice, [&](i64 entry, i64 start, i64 length) {
      const u64 amount = wedges.amount(u, entry);
      const auto add_list = [&, ids = wedges.second.ids](auto amount_at) {
        i32* next = reached + count;
        for (i64 at = start; at < start + length; ++at) {
          const i32 v = ids[at];
          const u64 more = amount_at(at);
          *next = v, next += !cells[v] & (more != 0), cells[v] += more;
        }
        count = next - reached;
      };
      if (wedges.term != kPartOfFirstValue) add_list([amount](i64) { return amount; });
      else add_list([amount, parts = wedges.second_values](i64 at) { return part_of(amount, parts[at]); });
    });
    return count;
  }

  i64 add_weighted(const Wedges& wedges, i32 u, i32* reached) {
    WideSum* const cells = cells_.data();
    i64 count = 0;
    const auto for_each_term = [&](auto take) {
      for_each_list(wedges, u, {}, [&](i64 entry, i64 start, i64 length) {
        const double value = wedges.first_values[entry];
        for (i64 at = start; at < start + length; ++at)
          take(wedges.second.ids[at], weighted_term(wedges.term, value, wedges.second_values[at]));
      });
    };
    const auto widen = [&](i32 v, u64 exponent) {
      reached[count] = v, count += !cells[v].high & (exponent != 0), cells[v].widen(exponent);
    };
    if (const u64 shared = wedges.shared_exponent) {
      for_each_term(
          [&](i32 v, double term) { widen(v, term ? shared : 0), cells[v].add(WideSum::amount(term, shared)); });
    } else {
      for_each_term([&](i32 v, double term) { widen(v, WideSum::exponent_of(term)); });
      for_each_term([&](i32 v, double term) { cells[v].add(WideSum::amount(term, cells[v].high)); });
    }
    return count;
  }

  std::vector<Cell> cells_;
  i64 count_ = 0;
};

// One thread's cells. Only the kinds that its vertices need are allocated.
class alignas(64) WedgeScratch {
 public:
  // Calls use(sums, reached) with empty sums that suit u, and room for a list of vertices.
  template <class Use>
  void with_sums(const Wedges& wedges, i32 u, Use use) {
    reached_.resize(wedges.first.rows + 1);
    const auto with = [&](auto& sums) { sums.begin(wedges, u, reached_.data()), use(sums, reached_.data()); };
    if (wedges.is_weighted()) with(weighted_);
    else if (wedges.term != kOne) with(sums_);
    else if (wedges.first.length(u) < kLongestNarrow) with(narrow_);
    else with(wide_);
  }

  // Calls use(counts) with u's wedges counted, unless they are too few for that or have values. Tells whether it did.
  template <class Use>
  bool with_dense_counts(const Wedges& wedges, i32 u, i64 work, Use use) {
    const i64 degree = wedges.first.length(u), bytes = wedges.first.rows * (degree <= UINT8_MAX ? 1 : 2);
    if (wedges.term != kOne || degree > UINT16_MAX || work * kBytesPerWedge < bytes) return false;
    const auto with = [&](auto& counts) { counts.count(wedges, u), use(counts); };
    degree <= UINT8_MAX ? with(dense_bytes_) : with(dense_words_);
    return true;
  }

 private:
  static constexpr i64 kLongestNarrow = 1 << 14;
  static constexpr i64 kBytesPerWedge = 64;  // Clearing and reading so many costs what noting one wedge does.

  WedgeCounts<std::uint16_t> narrow_;
  WedgeCounts<u32> wide_;
  DenseCounts<std::uint8_t> dense_bytes_;
  DenseCounts<std::uint16_t> dense_words_;
  WedgeSums<u64> sums_;
  WedgeSums<WideSum> weighted_;
  std::vector<i32> reached_;
};

}  // namespace trustkit
