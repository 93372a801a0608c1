// How a table of wedges keeps one sum. Sum is u32 for counts, u64 for scaled values, and double for weighted terms.
#include "device.cuh"
#include "engines/terms.cuh"

// `Words` is an array in shared or in global memory.
template <class Sum>
struct Cell {
  using Word = Sum;
  static constexpr bool kIsWide = false;
  static constexpr int kWords = 1;

  template <class Words>
  __device__ static Sum read(Words words, u32 at) {
    return words[at];
  }
  template <class Words>
  __device__ static void clear(Words words, u32 at) {
    words[at] = 0;
  }
  template <class Words>
  __device__ static void add(Words words, u32 at, Sum amount) {
    atomicAdd(&words[at], amount);
  }
};

// It holds a WideSum, with the high word first. That word is 0 only if the sum is.
template <>
struct Cell<double> {
  using Word = u64;
  static constexpr bool kIsWide = true;
  static constexpr int kWords = 2;

  template <class Words>
  __device__ static double read(Words words, i64 at) {
    const u64 high = words[2 * at];
    return high ? WideSum{high, words[2 * at + 1]}.value() : 0;
  }
  template <class Words>
  __device__ static void clear(Words words, i64 at) {
    words[2 * at] = 0, words[2 * at + 1] = 0;
  }
  template <class Words>
  __device__ static void widen(Words words, i64 at, double term) {
    atomicMax(&words[2 * at], WideSum::exponent_of(term));
  }
  template <class Words>
  __device__ static void add(Words words, i64 at, double term) {
    const WideSum amount = WideSum::amount(term, atomicAdd(&words[2 * at], u64(0)));  // Others are adding to it.
    const u64 high = amount.high + (atomicAdd(&words[2 * at + 1], amount.low) + amount.low < amount.low);
    if (high) atomicAdd(&words[2 * at], high);
  }
};
