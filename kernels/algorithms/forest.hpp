// Union-find for many threads at once. trustkit/algorithms/components.py explains the method.
#pragma once

#include <numeric>
#include <vector>

#include "engines/cpu/types.hpp"

namespace trustkit {

class Forest {
 public:
  explicit Forest(i64 vertices) : parents_(vertices) { std::iota(parents_.begin(), parents_.end(), 0); }

  // It halves the path on its way. Whatever another thread writes there meanwhile is an ancestor too.
  i32 root_of(i32 v) {
    for (i32 parent; (parent = parent_of(v)) != v;) {
      const i32 above = parent_of(parent);
      if (above != parent) __atomic_store_n(&parents_[v], above, __ATOMIC_RELAXED);
      v = above;
    }
    return v;
  }

  // Joins two trees, and returns a vertex that is, or lately was, their root.
  i32 join(i32 a, i32 b) {
    if (parent_of(b) == a) return a;
    while ((a = root_of(a)) != (b = root_of(b))) {
      if (a > b) std::swap(a, b);
      if (__atomic_compare_exchange_n(&parents_[b], &b, a, false, __ATOMIC_RELAXED, __ATOMIC_RELAXED)) break;
    }
    return a;
  }

 private:
  i32 parent_of(i32 v) const { return __atomic_load_n(&parents_[v], __ATOMIC_RELAXED); }

  std::vector<i32> parents_;
};

}  // namespace trustkit
