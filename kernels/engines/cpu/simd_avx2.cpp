// The primitives on 256-bit vectors.
#ifdef __x86_64__
#include <immintrin.h>

#include "simd.hpp"

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,bmi,bmi2,popcnt"))), apply_to = function)
#else
#pragma GCC target("avx2,bmi,bmi2,popcnt")
#endif

namespace trustkit {
namespace {

using Vector = __m256i;
constexpr int kVectorBytes = sizeof(Vector);

inline Vector first_lanes(i64 count) {
  return _mm256_cmpgt_epi32(_mm256_set1_epi32(static_cast<i32>(count)), _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7));
}

inline u32 sign_bits(Vector lanes) { return _mm256_movemask_ps(_mm256_castsi256_ps(lanes)); }

inline Vector gather(const u32* table, Vector index, Vector live) {
  return _mm256_mask_i32gather_epi32(_mm256_setzero_si256(), reinterpret_cast<const int*>(table), index, live, 4);
}

struct GatherLookup {
  static u32 marked(const u32* marks, const i32* ids, i64 length) {
    const Vector live = first_lanes(length), id = _mm256_maskload_epi32(ids, live);
    const Vector words = gather(marks, _mm256_srli_epi32(id, 5), live);
    return sign_bits(_mm256_sllv_epi32(words, _mm256_andnot_si256(id, _mm256_set1_epi32(31))));
  }

  static u64 count(const u32* marks, const i32* ids, i64 length) {
    u64 found = 0;
    for (i64 k = 0; k < length; k += 8) found += _mm_popcnt_u32(marked(marks, ids + k, length - k));
    return found;
  }

  template <bool Positions>
  static i64 collect(const u32* marks, const i32* ids, i64 length, i32* out, i32 first) {
    i64 found = 0;
    for (i64 k = first; k < length; k += 8)
      for (u32 lanes = marked(marks, ids + k, length - k); lanes; lanes &= lanes - 1)
        out[found++] = Positions ? i32(k + _tzcnt_u32(lanes)) : ids[k + _tzcnt_u32(lanes)];
    return found;
  }

  static u32 tally(const u32*, u32* slots, const i32* ids, i64 length, u32* id_hits) {
    u32 found = 0;
    for (i64 k = 0; k < length; k += 8) {
      const Vector live = first_lanes(length - k);
      const Vector slot = gather(slots, _mm256_maskload_epi32(ids + k, live), live);
      const Vector hit = _mm256_cmpgt_epi32(slot, _mm256_setzero_si256());
      int* hits = reinterpret_cast<int*>(id_hits + k);
      _mm256_maskstore_epi32(hits, live, _mm256_sub_epi32(_mm256_maskload_epi32(hits, live), hit));
      for (u32 lanes = sign_bits(hit); lanes; lanes &= lanes - 1, ++found) ++slots[ids[k + _tzcnt_u32(lanes)]];
    }
    return found;
  }
};

inline u64 count_either(const i32* ids, i64 length, i32 a, i32 b) {
  const Vector live = first_lanes(length), id = _mm256_maskload_epi32(ids, live);
  return _mm_popcnt_u32(
      sign_bits((_mm256_cmpeq_epi32(id, _mm256_set1_epi32(a)) | _mm256_cmpeq_epi32(id, _mm256_set1_epi32(b))) & live));
}

inline i64 common_prefix(const i32* a, const i32* b, i64 length) {
  for (i64 k = 0;; k += 8) {
    const Vector live = first_lanes(length - k);
    const u32 same =
        sign_bits(live & _mm256_cmpeq_epi32(_mm256_maskload_epi32(a + k, live), _mm256_maskload_epi32(b + k, live)));
    if (same != 0xff) return k + _tzcnt_u32(~same);
  }
}

constexpr int kLargestSmallSet = kLargestSetAvx2;

template <int Size>
struct SmallSet {
  Vector members[Size];

  SmallSet(const i32* ids, i64 size) {
    for (int k = 0; k < Size; ++k) members[k] = _mm256_set1_epi32(ids[k < size ? k : 0]);
  }

  u64 count(const i32* ids, i64 length) const {
    u64 found = 0;
    for (i64 k = 0; k < length; k += 8) {
      const Vector live = first_lanes(length - k), id = _mm256_maskload_epi32(ids + k, live);
      Vector hit = _mm256_setzero_si256();
      for (const Vector& member : members) hit = _mm256_or_si256(hit, _mm256_cmpeq_epi32(id, member));
      found += _mm_popcnt_u32(sign_bits(_mm256_and_si256(hit, live)));
    }
    return found;
  }
};

inline Vector byte_popcounts(Vector bits) {
  const Vector nibbles = _mm256_broadcastsi128_si256(_mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4));
  const Vector low = _mm256_set1_epi8(15);
  return _mm256_add_epi8(_mm256_shuffle_epi8(nibbles, _mm256_and_si256(bits, low)),
                         _mm256_shuffle_epi8(nibbles, _mm256_and_si256(_mm256_srli_epi16(bits, 4), low)));
}

struct BitCounter {
  Vector sums;

  BitCounter() : sums(_mm256_setzero_si256()) {}

  void add_common(const BitRow& mine, const BitRow* rows, const i32* at, const i32* end) {
    const Vector* halves = reinterpret_cast<const Vector*>(&mine);
    const Vector low = halves[0], high = halves[1], any = _mm256_or_si256(low, high);
    if (_mm256_testz_si256(any, any)) return;
    for (i64 k = std::min(kBitRowsAhead, end - at); k-- && at[k] >= kCachedBitRows;) __builtin_prefetch(rows + at[k]);
    for (; at < end; ++at) {
      if (end - at > kBitRowsAhead) __builtin_prefetch(rows + at[kBitRowsAhead]);
      const Vector* other = reinterpret_cast<const Vector*>(rows + *at);
      const Vector bytes = _mm256_add_epi8(byte_popcounts(_mm256_and_si256(low, other[0])),
                                           byte_popcounts(_mm256_and_si256(high, other[1])));
      sums = _mm256_add_epi64(sums, _mm256_sad_epu8(bytes, _mm256_setzero_si256()));
    }
  }

  u64 total() const { return sums[0] + sums[1] + sums[2] + sums[3]; }
};

// A 1 or a 0 for each of the lowest bits.
template <class Count>
inline Vector spread_bits(u64 bits) {
  if (sizeof(Count) == 1) {
    const Vector own_byte = _mm256_setr_epi64x(0, 0x0101010101010101, 0x0202020202020202, 0x0303030303030303);
    const Vector bytes = _mm256_shuffle_epi8(_mm256_set1_epi32(i32(bits)), own_byte);
    return _mm256_min_epu8(bytes & _mm256_set1_epi64x(0x8040201008040201), _mm256_set1_epi8(1));
  }
  const Vector own_bit =
      _mm256_setr_epi16(1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024, 2048, 4096, 8192, 16384, -32768);
  return _mm256_min_epu16(_mm256_set1_epi16(short(bits)) & own_bit, _mm256_set1_epi16(1));
}

inline Vector add_where(u64 lanes, Vector sums, Vector terms) {
  const Vector signs = _mm256_sllv_epi64(_mm256_set1_epi64x(lanes), _mm256_setr_epi64x(63, 62, 61, 60));
  return sums + _mm256_castpd_si256(
                    _mm256_blendv_pd(_mm256_setzero_pd(), _mm256_castsi256_pd(terms), _mm256_castsi256_pd(signs)));
}

#include "loops.hpp"

}  // namespace

const Loops kAvx2Loops = loops_with<ScalarLookup>("avx2");
const Loops kAvx2GatherLoops = loops_with<GatherLookup>("avx2-gather");

}  // namespace trustkit

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
