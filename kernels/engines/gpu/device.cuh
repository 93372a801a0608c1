// The few names that differ between a GPU and the emulator. On a GPU they are plain pointers and
// empty functions; kernels/engines/emulator gives them bounds checks and counters.

using u16 = unsigned short;
using i32 = int;
using u32 = unsigned int;
using i64 = long long;
using u64 = unsigned long long;

#ifndef TRUSTKIT_EMULATOR
template <class T>
using Global = T*;
template <class T, int Size>
using Shared = T[Size];
template <class T>
using SharedSlice = T*;

// Up to 16 bytes, moved by one instruction. The address must be a multiple of the size.
template <class T, int Size>
struct alignas(sizeof(T) * Size) Vector {
  T at[Size];
};

template <int Size, class T>
__device__ inline Vector<T, Size> load_vector(const T* from) {
  return *reinterpret_cast<const Vector<T, Size>*>(from);
}

template <class T, int Size>
__device__ inline void store_vector(T* to, Vector<T, Size> value) {
  *reinterpret_cast<Vector<T, Size>*>(to) = value;
}

// Reads past the multiprocessor's cache, which hears nothing of the others' stores.
template <class T>
__device__ inline T load_latest(const T* from) {
  return *static_cast<const volatile T*>(from);
}

namespace tally {
__device__ inline void lookup(bool = true) {}  // this lane makes a probe
__device__ inline void step() {}               // the whole warp has finished a round of probes
__device__ inline void task_done() {}          // the whole warp has finished a work item
__device__ inline void collision(u32) {}
}  // namespace tally
#endif

// Promising only 1,024 resident threads lets the compiler take up to 64 registers. Left to
// itself it aims at 32, and spills. A kernel that is not `lean` may take 80.
__device__ constexpr int resident_blocks(int threads, bool lean = true) { return (lean ? 1024 : 768) / threads; }

template <class T>
__device__ inline T smaller(T a, T b) {
  return a < b ? a : b;
}

template <class T>
__device__ inline T larger(T a, T b) {
  return a < b ? b : a;
}
