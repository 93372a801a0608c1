// What the clique kernels are given. trustkit/algorithms/cliques.py explains the method, and each array.
#pragma once

#include <array>
#include <cstring>

#include "engines/cpu/kernels.hpp"

namespace trustkit {

enum class CliqueCredit { kTotal, kVertices, kEntries };

struct CliqueJob {
  Block block;
  int k;
  CliqueCredit credit;
  i64 split, splits, longest;
  const u64* binomials;
  int binomial_width;
  u64 *cells, *beyond;
};

void count_cliques_portable(ThreadPool&, const CliqueJob&);
void count_cliques_avx2(ThreadPool&, const CliqueJob&);
void count_cliques_avx512(ThreadPool&, const CliqueJob&);  // It also needs VPOPCNTDQ.

}  // namespace trustkit
