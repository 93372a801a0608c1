#include "simd.hpp"

#include <algorithm>
#include <chrono>
#include <stdexcept>

#ifdef __x86_64__
#include <cpuid.h>
#endif

namespace trustkit {

namespace {

std::chrono::nanoseconds time_lookups(const Loops& loops) {
  // The lists are as short as real ones, whose last vector is seldom full, and their ids are in different lines.
  constexpr u32 kLongest = 32, kSpans = 64, kSpread = 517;
  const std::vector<u32> marks(mark_words(kLongest * kSpread));
  std::vector<i32> ids(kLongest);
  std::vector<Span> spans(kSpans + kSpanLookahead);
  for (u32 at = 0; at < kLongest; ++at) ids[at] = kHubIds + at * kSpread;
  for (u32 at = 0; at < kSpans; ++at) spans[at] = {0, 1 + at * 7 % kLongest};
  auto best = std::chrono::nanoseconds::max();
  for (int attempt = 0; attempt < 16; ++attempt) {
    const auto start = std::chrono::steady_clock::now();
    loops.count_spans(ids.data(), spans.data(), spans.data() + kSpans, marks.data());
    best = std::min<std::chrono::nanoseconds>(best, std::chrono::steady_clock::now() - start);
  }
  return best;
}

// AMD's gathers can win the short timing below, and then lose by a third or more on a real graph.
bool made_by_amd() {
#ifdef __x86_64__
  unsigned a, b, c, d;
  return __get_cpuid(0, &a, &b, &c, &d) && b == signature_AMD_ebx;
#else
  return false;
#endif
}

// On other processors no CPUID bit tells whether gathers are fast: microcode against Downfall makes them several
// times slower on the same model. Timing both takes some tens of microseconds. The timing flatters gathers, whose
// misses overlap less, so they must win by a quarter.
[[maybe_unused]] void add_faster_first(std::vector<const Loops*>& found, const Loops& plain, const Loops& gathering) {
  const bool gather = !made_by_amd() && 4 * time_lookups(gathering) < 3 * time_lookups(plain);
  found.insert(found.end(), {gather ? &gathering : &plain, gather ? &plain : &gathering});
}

std::vector<const Loops*> detect_loops() {
  std::vector<const Loops*> found;
#ifdef __x86_64__
  // CPUID is read directly: __builtin_cpu_supports is unreliable in libraries built by zig.
  const auto all = [](unsigned value, unsigned bits) { return (value & bits) == bits; };
  unsigned a, b, c, d;
  if (__get_cpuid(1, &a, &b, &c, &d) && all(c, bit_OSXSAVE | bit_AVX | bit_POPCNT) &&
      __get_cpuid_count(7, 0, &a, &b, &c, &d)) {
    unsigned saved_state;
    __asm__("xgetbv" : "=a"(saved_state), "=d"(d) : "c"(0));
    constexpr unsigned kYmmState = 0x06, kZmmState = 0xe6;
    const bool avx2 = all(saved_state, kYmmState) && all(b, bit_AVX2 | bit_BMI | bit_BMI2);
    if (avx2 && all(saved_state, kZmmState) && all(b, bit_AVX512F | bit_AVX512BW | bit_AVX512VL))
      add_faster_first(found, kAvx512Loops, kAvx512GatherLoops);
    if (avx2) add_faster_first(found, kAvx2Loops, kAvx2GatherLoops);
  }
#endif
  found.push_back(&kPortableLoops);
  return found;
}

}  // namespace

const std::vector<const Loops*>& supported_loops() {
  static const auto supported = detect_loops();
  return supported;
}

bool has_vector_popcount() {
#ifdef __x86_64__
  static const bool has = [] {  // A virtual machine takes many microseconds over CPUID.
    unsigned a, b, c, d;
    return __get_cpuid_count(7, 0, &a, &b, &c, &d) && c & bit_AVX512VPOPCNTDQ;
  }();
  return has;
#else
  return false;
#endif
}

const Loops& loops_named(const std::string& name) {
  for (const Loops* loops : supported_loops())
    if (name == loops->name) return *loops;
  throw std::invalid_argument("this processor cannot run the SIMD path " + name);
}

}  // namespace trustkit
