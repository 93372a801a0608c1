// Cliques: the binding, and the primitives in plain C++ for any processor.
#include "cliques.hpp"

#include "engines/cpu/bindings.hpp"

namespace trustkit {
namespace {

// Returns the bits at the mask's places, side by side.
inline u64 compressed(u64 bits, u64 mask) {
  u64 packed = 0;
  for (int at = 0; mask; mask &= mask - 1, ++at) packed |= (bits >> __builtin_ctzll(mask) & 1) << at;
  return packed;
}

// Returns a bit for each of 64 bytes that is set, and clears those.
inline u64 take_flags(u8* flags) {
  u64 bits = 0;
  for (int at = 0; at < 64; at += 8) {
    u64 eight;
    std::memcpy(&eight, flags + at, 8);
    bits |= ((eight & 0x8040201008040201) * 0x0101010101010101 >> 56) << at;
  }
  std::memset(flags, 0, 64);
  return bits;
}

#include "clique_meetings.hpp"
#include "clique_rows.hpp"

auto kernel_for([[maybe_unused]] const std::string& simd) {
#ifdef __x86_64__
  if (simd.rfind("avx512", 0) == 0 && has_vector_popcount()) return count_cliques_avx512;
  if (simd != "portable") return count_cliques_avx2;
#endif
  return count_cliques_portable;
}

void count_cliques(PyThreads threads, const std::string& simd, PyBlock block, int k, int credit, i64 split, i64 splits,
                   Array<const u64> binomials, Array<u64> cells, Array<u64> beyond) {
  const i64 longest = binomials.shape(0) - 1;
  const CliqueJob job{block_of(block),
                      k,
                      CliqueCredit(credit),
                      split,
                      splits,
                      longest,
                      binomials.data(),
                      int(binomials.shape(1)),
                      cells.data(),
                      beyond.data()};
  with_pool(threads, [&](ThreadPool& pool) { kernel_for(loops_named(simd).name)(pool, job); });
}

const Bindings bindings("cliques", [](nb::module_& m) {
  m.def("count_cliques", count_cliques, "threads"_a, "simd"_a, "block"_a, "k"_a, "credit"_a, "split"_a, "splits"_a,
        "binomials"_a, exact("cells"), exact("beyond"));
});

}  // namespace

void count_cliques_portable(ThreadPool& pool, const CliqueJob& job) { count_in_rows(pool, job); }

}  // namespace trustkit
