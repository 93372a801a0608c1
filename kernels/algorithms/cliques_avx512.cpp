// The primitives of the clique kernels on 512-bit vectors that can count their bits.
#ifdef __x86_64__
#include <immintrin.h>

#include "cliques.hpp"

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx512f,avx512bw,avx512vl,avx512vpopcntdq,bmi,bmi2,popcnt"))), \
                             apply_to = function)
#else
#pragma GCC target("avx512f,avx512bw,avx512vl,avx512vpopcntdq,bmi,bmi2,popcnt")
#endif

namespace trustkit {
namespace {

inline u64 compressed(u64 bits, u64 mask) { return _pext_u64(bits, mask); }

inline u64 take_flags(u8* flags) {
  const u64 bits = _mm512_movepi8_mask(_mm512_load_si512(flags));
  _mm512_store_si512(flags, _mm512_setzero_si512());
  return bits;
}

// Adds up how many bits of a mask the chosen lines have, among the first `size`, eight lines at a time.
struct Meetings {
  __m512i sums;

  Meetings() : sums(_mm512_setzero_si512()) {}

  void add(const u64* lines, u64 chosen, u64 mask, i64 size) {
    const __m512i masks = _mm512_set1_epi64(mask);
    for (i64 at = 0; at < size; at += 8, chosen >>= 8) {
      const __m512i met = _mm512_maskz_and_epi64(__mmask8(chosen), _mm512_load_si512(lines + at), masks);
      sums = _mm512_add_epi64(sums, _mm512_popcnt_epi64(met));
    }
  }

  u64 total() const { return _mm512_reduce_add_epi64(sums); }
};

// Counting the triangles within a word costs hardly more than looking for its free vertices would.
constexpr int kSurveyedFrom = 4;
#include "clique_rows.hpp"

}  // namespace
}  // namespace trustkit

#ifdef __clang__
#pragma clang attribute pop
#endif

void trustkit::count_cliques_avx512(ThreadPool& pool, const CliqueJob& job) { count_in_rows(pool, job); }
#endif
