// The primitives of the clique kernels on 256-bit vectors.
#ifdef __x86_64__
#include <immintrin.h>

#include "cliques.hpp"

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,bmi,bmi2,popcnt"))), apply_to = function)
#else
#pragma GCC target("avx2,bmi,bmi2,popcnt")
#endif

namespace trustkit {
namespace {

inline u64 compressed(u64 bits, u64 mask) { return _pext_u64(bits, mask); }

inline u64 take_flags(u8* flags) {
  auto* halves = reinterpret_cast<__m256i*>(flags);
  const u64 bits = u32(_mm256_movemask_epi8(halves[0])) | u64(_mm256_movemask_epi8(halves[1])) << 32;
  halves[0] = halves[1] = _mm256_setzero_si256();
  return bits;
}

#include "clique_meetings.hpp"
#include "clique_rows.hpp"

}  // namespace
}  // namespace trustkit

#ifdef __clang__
#pragma clang attribute pop
#endif

void trustkit::count_cliques_avx2(ThreadPool& pool, const CliqueJob& job) { count_in_rows(pool, job); }
#endif
