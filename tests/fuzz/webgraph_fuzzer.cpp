// Fuzzes the WebGraph decoder. Beyond memory safety, arcs must be in range and in order, and must not depend on
// how the bytes arrive.
#include <cstdlib>

#include "io/webgraph.hpp"

using namespace trustkit;

namespace {

struct Decoded {
  std::vector<i32> pairs;
  bool is_damaged = false;
};

Decoded decode(const WebGraphShape& shape, const u8* data, std::size_t size, std::size_t step, i64 most) {
  Decoded out;
  try {
    WebGraphDecoder decoder(shape);
    for (std::size_t at = 0; at < size; at += step) {
      decoder.feed(data + at, std::min(step, size - at));
      for (std::vector<i32> more; !(more = decoder.pairs(most)).empty();)
        out.pairs.insert(out.pairs.end(), more.begin(), more.end());
    }
  } catch (const std::invalid_argument&) {
    return {{}, true};
  }
  return out;
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const u8* data, std::size_t size) {
  if (size < 5) return 0;
  const auto code = [&](int at) { return "gudz"[(data[2] | data[3] << 8) >> 2 * at & 3]; };
  const i64 nodes = data[0] == 255 ? INT32_MAX : data[0] * 8;
  const WebGraphShape shape{nodes,   5000,    data[1] & 7, data[1] >> 3 & 3, 1 + (data[1] >> 5),
                            code(0), code(1), code(2),     code(3),          code(4)};
  const Decoded whole = decode(shape, data + 4, size - 4, size, 1 << 20),
                dripped = decode(shape, data + 4, size - 4, 3, 7);
  if (whole.pairs != dripped.pairs || whole.is_damaged != dripped.is_damaged) std::abort();
  for (std::size_t k = 0; k < whole.pairs.size(); k += 2) {
    const i32* arc = &whole.pairs[k];
    if (arc[1] < 0 || arc[1] >= nodes || (k && std::pair(arc[-2], arc[-1]) >= std::pair(arc[0], arc[1]))) std::abort();
  }
  return 0;
}
