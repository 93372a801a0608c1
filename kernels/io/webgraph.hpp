// Decodes WebGraph's BV format (Boldi and Vigna, WWW 2004) from start to end, so it needs no index.
//
// A node's sorted successors come in three parts: blocks copied from one of the last few lists, intervals of
// consecutive ids, and the gaps between the rest. Only those last few lists and the unread bytes are held.
#pragma once

#include <algorithm>
#include <stdexcept>
#include <vector>

#include "engines/cpu/types.hpp"

namespace trustkit {

struct WebGraphShape {
  i64 nodes, arcs;
  int window, shortest_interval, zeta_k;
  char degree_code, reference_code, block_count_code, block_code, residual_code;  // u, g, d or z
};

struct OutOfBits {};

inline void require_sound(bool condition, const char* fault) {
  if (!condition) throw std::invalid_argument(fault);
}

// Most significant bit first. No number in a graph of 2^31 nodes needs over 48 bits.
class BitReader {
 public:
  BitReader(const std::vector<u8>& bytes, u64 position) : position(position), bytes_(bytes) {}

  i64 read(char code, int zeta_k = 0) {
    if (code == 'u') return unary();
    if (code == 'z') {
      const i64 width = unary() * zeta_k, value = bits(width + zeta_k - 1), lowest = i64(1) << width;
      return value < lowest ? value + lowest - 1 : 2 * value + bits(1) - 1;
    }
    const i64 width = code == 'g' ? unary() : read('g'), value = bits(width);
    return (i64(1) << width) + value - 1;
  }

  u64 position;

 private:
  static constexpr int kSureBits = 56, kWidest = 48;

  u64 ahead() const {
    u64 word = 0;
    const std::size_t at = position / 8;
    if (at + 8 <= bytes_.size()) {
      __builtin_memcpy(&word, &bytes_[at], 8);
    } else {
      for (std::size_t k = at; k < bytes_.size(); ++k) word |= u64(bytes_[k]) << 8 * (k - at);
    }
    return __builtin_bswap64(word) << position % 8;
  }

  void skip(i64 count) {
    if ((position += count) > 8 * bytes_.size()) throw OutOfBits();
  }

  i64 bits(i64 count) {
    require_sound(count <= kWidest, "a number is too long");
    const u64 word = ahead();
    skip(count);
    return count ? word >> (64 - count) : 0;
  }

  i64 unary() {
    for (i64 zeros = 0;; zeros += kSureBits) {
      require_sound(zeros <= INT32_MAX, "a number is too long");
      const int run = __builtin_clzll(ahead() | 1);
      skip(std::min(run + 1, kSureBits));
      if (run < kSureBits) return zeros + run;
    }
  }

  const std::vector<u8>& bytes_;
};

class WebGraphDecoder {
 public:
  explicit WebGraphDecoder(const WebGraphShape& shape) : shape_(shape) {
    require_sound(0 <= shape.nodes && shape.nodes <= INT32_MAX && shape.arcs >= 0 && 0 <= shape.window &&
                      shape.window < 1 << 16 && shape.shortest_interval >= 0 && 0 < shape.zeta_k && shape.zeta_k <= 16,
                  "its properties are out of range");
    lists_.resize(shape.window + 1);
  }

  i64 node() const { return node_; }
  bool is_finished() const { return node_ == shape_.nodes && !unsent_; }

  void feed(const u8* data, std::size_t size) {
    bytes_.erase(bytes_.begin(), bytes_.begin() + position_ / 8);
    position_ %= 8;
    bytes_.insert(bytes_.end(), data, data + size);
  }

  // Up to `most` arcs. None means that it is finished, or needs more bytes.
  std::vector<i32> pairs(i64 most) {
    std::vector<i32> out;
    while (most && (unsent_ || (node_ < shape_.nodes && decode_node()))) {
      const std::vector<i32>& list = list_of(node_ - 1);
      for (; unsent_ && most; --unsent_, --most)
        out.push_back(i32(node_ - 1)), out.push_back(list[list.size() - unsent_]);
    }
    return out;
  }

 private:
  std::vector<i32>& list_of(i64 node) { return lists_[node % lists_.size()]; }

  static i64 signed_value(i64 natural) { return natural % 2 ? -(natural + 1) / 2 : natural / 2; }

  // Changes nothing that matters if the bytes run out.
  bool decode_node() {
    BitReader reader(bytes_, position_);
    std::vector<i32>& list = list_of(node_);
    list.clear();
    try {
      const i64 degree = reader.read(shape_.degree_code, shape_.zeta_k);
      require_sound(degree <= shape_.nodes && degree <= shape_.arcs - arcs_,
                    "it has more arcs than its properties say");
      if (degree && shape_.window) copy_blocks(reader, list);
      require_sound(i64(list.size()) <= degree, "a node copies more than its degree");
      const i64 copied = list.size();
      if (copied < degree && shape_.shortest_interval) read_intervals(reader, degree, list);
      const i64 before_residuals = list.size();
      for (i64 id = node_; i64(list.size()) < degree; list.push_back(i32(id))) {
        const i64 gap = reader.read(shape_.residual_code, shape_.zeta_k);
        id += i64(list.size()) == before_residuals ? signed_value(gap) : gap + 1;
        require_sound(0 <= id && id < shape_.nodes, "an arc leads outside the graph");
      }
      merge(list, copied, before_residuals);
      merge(list, before_residuals, degree);
      require_sound(std::adjacent_find(list.begin(), list.end()) == list.end(), "an arc is given twice");
    } catch (const OutOfBits&) {
      return false;
    }
    position_ = reader.position, unsent_ = list.size(), arcs_ += list.size(), ++node_;
    return true;
  }

  // Of the sorted runs before `middle` and from there to `end`.
  void merge(std::vector<i32>& list, i64 middle, i64 end) {
    if (!middle || middle == end) return;
    merged_.resize(end);
    std::merge(list.begin(), list.begin() + middle, list.begin() + middle, list.begin() + end, merged_.begin());
    std::copy(merged_.begin(), merged_.end(), list.begin());
  }

  // Blocks are copied and skipped in turn, and the last runs to the end.
  void copy_blocks(BitReader& reader, std::vector<i32>& list) {
    const i64 back = reader.read(shape_.reference_code, shape_.zeta_k);
    if (!back) return;
    require_sound(back <= shape_.window && back <= node_, "a node copies from outside the window");
    const std::vector<i32>& model = list_of(node_ - back);
    const i64 blocks = reader.read(shape_.block_count_code, shape_.zeta_k), size = model.size();
    for (i64 block = 0, at = 0; block <= blocks; ++block) {
      const i64 length = block == blocks ? size - at : reader.read(shape_.block_code, shape_.zeta_k) + (block > 0);
      require_sound(length <= size - at, "a node copies past the end of a list");
      if (block % 2 == 0) list.insert(list.end(), model.begin() + at, model.begin() + at + length);
      at += length;
    }
  }

  void read_intervals(BitReader& reader, i64 degree, std::vector<i32>& list) {
    for (i64 interval = 0, count = reader.read('g'), id = node_; interval < count; ++interval) {
      const i64 gap = reader.read('g'), length = reader.read('g') + shape_.shortest_interval;
      id += interval ? gap + 1 : signed_value(gap);
      require_sound(0 <= id && id + length <= shape_.nodes && length <= degree - i64(list.size()),
                    "an interval is out of range");
      for (const i64 end = id + length; id < end; ++id) list.push_back(i32(id));
    }
  }

  const WebGraphShape shape_;
  std::vector<u8> bytes_;
  u64 position_ = 0;
  std::vector<std::vector<i32>> lists_;
  std::vector<i32> merged_;
  i64 node_ = 0, arcs_ = 0, unsent_ = 0;
};

}  // namespace trustkit
