#include "simd.hpp"

#include <stdexcept>

#ifdef __x86_64__
#include <cpuid.h>
#endif

namespace trustkit {

std::vector<const Loops*> supported_loops() {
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
      found.push_back(&kAvx512Loops);
    if (avx2) found.push_back(&kAvx2Loops);
  }
#endif
  found.push_back(&kPortableLoops);
  return found;
}

const Loops& loops_named(const std::string& name) {
  static const auto supported = supported_loops();
  for (const Loops* loops : supported)
    if (name == loops->name) return *loops;
  throw std::invalid_argument("this processor cannot run the SIMD path " + name);
}

}  // namespace trustkit
