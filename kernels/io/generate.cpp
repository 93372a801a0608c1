// Synthetic edges. Edge number k depends only on the seed and on k, so any range of a graph can be
// made anywhere, in any order.
#include "engines/cpu/kernels.hpp"
#include "random.hpp"

namespace trustkit {

void generate_rmat(int scale, u64 seed, i64 first, Pairs out) {
  // Graph500's quadrant probabilities 0.57, 0.19, 0.19 and 0.05, as running sums of 16-bit draws.
  constexpr u32 kA = 37356, kAB = 49807, kABC = 62259;
  const u64 key = mix_bits(seed + kGolden);
  for (i64 k = 0; k < out.count; ++k) {
    u64 state = mix_bits(key + (first + k) * kGolden), draws = 0;
    u32 source = 0, target = 0;
    for (int level = 0; level < scale; ++level, draws >>= 16) {
      if (level % 4 == 0) draws = mix_bits(state += kGolden);
      const u32 draw = draws & 0xffff;
      source = 2 * source + (draw >= kAB);
      target = 2 * target + ((draw >= kA) ^ (draw >= kAB) ^ (draw >= kABC));
    }
    out.ids[2 * k] = shuffled(source, scale, key);
    out.ids[2 * k + 1] = shuffled(target, scale, key);
  }
}

void generate_uniform(int scale, u64 seed, i64 first, Pairs out) {
  const u64 key = mix_bits(seed + kGolden), mask = (u64{1} << scale) - 1;
  for (i64 k = 0; k < out.count; ++k) {
    const u64 draw = mix_bits(key + (first + k) * kGolden);
    out.ids[2 * k] = static_cast<i32>(draw & mask);
    out.ids[2 * k + 1] = static_cast<i32>(draw >> 32 & mask);
  }
}

}  // namespace trustkit
