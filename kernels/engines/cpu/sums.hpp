// Sums at vertices, to which all threads add. Memory does not grow with threads times vertices.
#pragma once

#include "buffer.hpp"
#include "parallel.hpp"
#include "tuning.hpp"

namespace trustkit {

inline void atomic_add(double& target, double value) {
  double old, sum;
  __atomic_load(&target, &old, __ATOMIC_RELAXED);
  do sum = old + value;
  while (!__atomic_compare_exchange(&target, &old, &sum, true, __ATOMIC_RELAXED, __ATOMIC_RELAXED));
}

// One thread's way to the sums.
template <class T>
class VertexSums {
 public:
  VertexSums(T* shared, i64 rows) : shared_(shared), own_(std::min(rows, kPrivateSums)) {}

  void add(i64 vertex, T value) {
    if (vertex < own_.size()) own_[vertex] += value;
    else if (value != 0) atomic_add(shared_[vertex], value);
  }

  // Once no thread adds any more.
  void finish() {
    for (i64 vertex = 0; vertex < own_.size(); ++vertex) shared_[vertex] += own_[vertex];
  }

 private:
  T* shared_;
  Buffer<T> own_;
};

}  // namespace trustkit
