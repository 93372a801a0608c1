// How the values of an edge's rows become one.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <functional>
#include <limits>
#include <stdexcept>
#include <string>

namespace trustkit {

inline bool is_summed(const std::string& how) { return how == "sum" || how == "mean"; }

// Two values agree if only rounding parts them, as it does the halves of a correlation matrix.
// trustkit/structures/payload.py has the same bound.
inline bool agree(double a, double b) {
  std::uint64_t bits[2];
  std::memcpy(bits, &a, 8), std::memcpy(bits + 1, &b, 8);
  return a == b || std::max(bits[0], bits[1]) - std::min(bits[0], bits[1]) <= 4096;
}

// Returns work(the value of no rows, combine). Values that should agree, and do not, leave infinity.
template <class Work>
auto with_merge(const std::string& how, Work work) {
  constexpr double kInfinity = std::numeric_limits<double>::infinity();
  if (is_summed(how)) return work(0.0, std::plus<double>());
  if (how == "min") return work(kInfinity, [](double a, double b) { return std::min(a, b); });
  if (how == "max") return work(-kInfinity, [](double a, double b) { return std::max(a, b); });
  if (!how.empty()) throw std::invalid_argument("there is no merge " + how);
  return work(-kInfinity, [=](double a, double b) {
    return a == -kInfinity || b == -kInfinity || agree(a, b) ? std::max(a, b) : kInfinity;
  });
}

}  // namespace trustkit
