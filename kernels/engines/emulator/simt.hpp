// CUDA's vocabulary, for compiling the GPU kernels on the host, and the C interface that Python loads.
#pragma once

#include <cmath>
#include <utility>

#include "memory.hpp"

#define TRUSTKIT_EMULATOR
#define __global__
#define __device__
#define __shared__ static
#define __launch_bounds__(...)
#define __align__(bytes)

struct Dim {
  unsigned x;
};
#define threadIdx (Dim{unsigned(simt::device.lane->thread)})
#define blockIdx (Dim{simt::device.lane->warp->block->index})
#define blockDim (Dim{simt::device.threads})
#define gridDim (Dim{simt::device.blocks})

template <class T>
using Global = simt::View<T>;
template <class T>
using SharedSlice = simt::View<T>;
template <class T, int Size>
using Shared = simt::SharedArray<T, Size>;

template <class T, int Size>
using Vector = simt::Vector<T, Size>;

namespace simt {

// Gives every lane's value to the whole warp. Like a real shuffle, it orders no memory.
inline const u64* exchange(unsigned mask, u64 value, Site site) {
  Lane& lane = *device.lane;
  if (mask != 0xffffffffu) device.fail(site, "a warp collective must name all its lanes");
  lane.warp->offered[lane.thread % 32] = value;
  device.wait(kShuffle, site);
  return lane.warp->exchanged;
}

template <class T>
T shuffle(unsigned mask, T value, int source, Site site) {
  u64 bits = 0;
  std::memcpy(&bits, &value, sizeof value);
  std::memcpy(&value, exchange(mask, bits, site) + source, sizeof value);
  return value;
}

template <class T, class Change>
T atomically(const Element<T>& element, Change change) {
  T& value = element.touch(kAtomic);
  return std::exchange(value, change(value));
}

}  // namespace simt

#define TRUSTKIT_CALLER const char *file = __builtin_FILE(), int line = __builtin_LINE()

inline void __syncthreads(TRUSTKIT_CALLER) { simt::device.wait(simt::kBarrier, {file, line}); }
inline void __syncwarp(TRUSTKIT_CALLER) { simt::device.wait(simt::kSyncWarp, {file, line}); }
inline int __syncthreads_or(bool vote, TRUSTKIT_CALLER) {
  simt::Block& block = *simt::device.lane->warp->block;
  block.votes |= vote;
  __syncthreads(file, line);
  return block.outcome;
}
inline void __threadfence() { simt::device.lane->warp->block->cache.empty_at_fence(); }
inline int __ffs(unsigned bits) { return __builtin_ffs(bits); }
inline unsigned __umulhi(unsigned a, unsigned b) { return simt::u64(a) * b >> 32; }
inline unsigned __funnelshift_lc(unsigned low, unsigned high, unsigned shift) {
  return (simt::u64(high) << 32 | low) << std::min(shift, 32u) >> 32;
}
inline unsigned __funnelshift_l(unsigned low, unsigned high, unsigned shift) {
  return __funnelshift_lc(low, high, shift % 32);
}
inline unsigned __funnelshift_r(unsigned low, unsigned high, unsigned shift) {
  return (simt::u64(high) << 32 | low) >> shift % 32;
}
inline long long __double_as_longlong(double value) {
  long long bits;
  std::memcpy(&bits, &value, sizeof bits);
  return bits;
}
inline double __longlong_as_double(long long bits) {
  double value;
  std::memcpy(&value, &bits, sizeof value);
  return value;
}
inline int __popc(unsigned bits) { return __builtin_popcount(bits); }
inline int __clz(unsigned bits) { return bits ? __builtin_clz(bits) : 32; }

template <class T>
T __shfl_sync(unsigned mask, T value, int source, TRUSTKIT_CALLER) {
  return simt::shuffle(mask, value, source & 31, {file, line});
}

template <class T>
T __shfl_up_sync(unsigned mask, T value, int distance, TRUSTKIT_CALLER) {
  const int lane = threadIdx.x % 32;
  return simt::shuffle(mask, value, lane >= distance ? lane - distance : lane, {file, line});
}

template <class T>
T __shfl_xor_sync(unsigned mask, T value, int distance, TRUSTKIT_CALLER) {
  return __shfl_sync(mask, value, threadIdx.x ^ distance, file, line);
}

template <int Size, class T>
Vector<std::remove_const_t<T>, Size> load_vector(simt::View<T> from, TRUSTKIT_CALLER) {
  Vector<std::remove_const_t<T>, Size> value;
  std::copy_n(&from.template touch_vector<Size>(simt::kRead, {file, line}), Size, value.at);
  return value;
}

template <class T, int Size>
void store_vector(simt::View<T> to, Vector<T, Size> value, TRUSTKIT_CALLER) {
  std::copy_n(value.at, Size, &to.template touch_vector<Size>(simt::kWrite, {file, line}));
}

template <class T>
T load_latest(simt::View<T> from, TRUSTKIT_CALLER) {
  return from.template touch_vector<1>(simt::kRead, {file, line});
}

inline unsigned __ballot_sync(unsigned mask, bool vote, TRUSTKIT_CALLER) {
  const simt::u64* votes = simt::exchange(mask, vote, {file, line});
  unsigned bits = 0;
  for (int lane = 0; lane < 32; ++lane) bits |= unsigned(votes[lane]) << lane;
  return bits;
}

template <class T>
T atomicAdd(const simt::Element<T>& at, T value) {
  static_assert(!std::is_same_v<T, long long>, "CUDA has no signed 64-bit atomicAdd");
  return simt::atomically(at, [&](T old) { return old + value; });
}

template <class T>
T atomicOr(const simt::Element<T>& at, T value) {
  return simt::atomically(at, [&](T old) { return old | value; });
}

template <class T>
T atomicMin(const simt::Element<T>& at, T value) {
  return simt::atomically(at, [&](T old) { return value < old ? value : old; });
}

template <class T>
T atomicMax(const simt::Element<T>& at, T value) {
  return simt::atomically(at, [&](T old) { return value > old ? value : old; });
}

template <class T>
T atomicExch(const simt::Element<T>& at, T value) {
  return simt::atomically(at, [&](T) { return value; });
}

template <class T>
T atomicCAS(const simt::Element<T>& at, T expected, T value) {
  return simt::atomically(at, [&](T old) { return old == expected ? value : old; });
}

namespace tally {

inline void lookup(bool wanted = true) { simt::device.lane->probes += wanted, ++simt::device.lane->probe_slots; }

inline void step() {
  if (simt::device.counting) simt::device.wait(simt::kProbeStep, {});
}

inline void task_done() {
  if (simt::device.counting) simt::device.wait(simt::kTaskDone, {});
}

inline void collision(unsigned length) {
  simt::device.counters.max_collision = std::max<simt::u64>(simt::device.counters.max_collision, length);
}

}  // namespace tally

namespace simt {

// An array's address and length, or a scalar's value.
struct Argument {
  u64 bits;
  long long size;
};

template <class T>
struct Parameter {
  static std::string name() {
    return (std::is_floating_point_v<T> ? "float"
            : std::is_signed_v<T>       ? "int"
                                        : "uint") +
           std::to_string(8 * sizeof(T));
  }
  static T from(Argument argument) {
    static_assert(std::is_integral_v<T>, "a kernel's scalars are integers");
    return T(argument.bits);
  }
};

template <class T>
struct Parameter<View<T>> {
  static std::string name() { return Parameter<std::remove_const_t<T>>::name() + "[]"; }
  static View<T> from(Argument argument) { return {reinterpret_cast<T*>(argument.bits), argument.size}; }
};

struct Kernel {
  std::string signature;
  std::function<void(const Argument*)> call;

  template <class... Types>
  Kernel(void (*kernel)(Types...)) : Kernel(kernel, std::index_sequence_for<Types...>{}) {}

  template <class... Types, std::size_t... At>
  Kernel(void (*kernel)(Types...), std::index_sequence<At...>)
      : signature(((Parameter<Types>::name() + " ") + ...)),
        call([kernel](const Argument* arguments) { kernel(Parameter<Types>::from(arguments[At])...); }) {}
};

const std::vector<Kernel>& kernels();  // Python appends this after the CUDA text

}  // namespace simt

#pragma GCC visibility push(default)
extern "C" {

const char* kernel_signature(int kernel) { return simt::kernels()[kernel].signature.c_str(); }

void start_launch(int kernel, unsigned grid, unsigned block, const simt::Argument* arguments, unsigned seed, bool count,
                  bool harsh) {
  simt::device.start([=] { simt::kernels()[kernel].call(arguments); }, grid, block, seed, count, harsh);
}

bool advance_launch(int turns) { return simt::device.advance(turns); }
const char* launch_fault() { return simt::device.fault.c_str(); }
const simt::Counters* launch_counters() { return &simt::device.counters; }
}
#pragma GCC visibility pop
