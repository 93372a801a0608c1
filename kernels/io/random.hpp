// What the generators share.
#pragma once

#include "engines/cpu/types.hpp"

namespace trustkit {

constexpr u64 kGolden = 0x9e3779b97f4a7c15ULL;

// A seeded bijection on `bits`-bit numbers, which shuffles ids without a table.
inline u32 shuffled(u64 id, int bits, u64 key) {
  const u64 mask = (u64{1} << bits) - 1;
  for (int round = 0; round < 4; ++round, key = key >> 13 | key << 51) {
    id = (id * (key | 1) + (key >> 32)) & mask;
    id ^= id >> (bits + 1) / 2;
  }
  return static_cast<u32>(id);
}

}  // namespace trustkit
