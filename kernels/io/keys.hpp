// Turns cells into 64 bits each, so that whole columns can be compared as arrays.
#pragma once

#include "cells.hpp"

namespace trustkit {

// FNV-1a, and then a mix, so that any run of the result's bits is uniform.
class Hash {
 public:
  void add(u8 byte) { state_ = (state_ ^ byte) * 0x100000001b3; }

  u64 value() const {
    const u64 mixed = (state_ ^ state_ >> 32) * 0x9e3779b97f4a7c15;
    return mixed ^ mixed >> 29;
  }

 private:
  u64 state_ = 0xcbf29ce484222325;
};

inline u64 hash_of(std::string_view text) {
  Hash hash;
  for (const u8 byte : text) hash.add(byte);
  return hash.value();
}

// trustkit/io/detection/survey.py has the same two constants.
constexpr i64 kNoKey = INT64_MIN, kFirstTextKey = i64{1} << 62;

// A whole number is its own key, however it is written. Other text gets a hash from kFirstTextKey up.
inline i64 key_of(std::string_view cell) {
  i64 value;
  return cell.empty() ? kNoKey : read_index(cell, value) ? value : i64(hash_of(cell) >> 2) | kFirstTextKey;
}

// Two spellings of one id have the same loose hash. It leaves out whatever trustkit/io/detection/spellings.py folds
// away, and a little more: letter case, blanks, quotes, marks, leading zeros, thousands' marks, and the end of 2.0.
inline u64 loose_hash_of(std::string_view id) {
  if (id.size() > 2 && id.back() == '\'' && (id[0] | 32) == 'b' && id[1] == '\'') id.remove_prefix(2);
  while (!id.empty() && (u8(id.back()) <= '"' || id.back() == '\'')) id.remove_suffix(1);
  const std::size_t last = id.find_last_not_of('0');
  if (last != id.npos && (id[last] == '.' || id[last] == ',') && id.size() - last != 4) id = id.substr(0, last);
  Hash hash;
  bool has_begun = false;  // The name of a side, such as left:, comes before an id's beginning.
  for (std::size_t k = 0; k < id.size(); ++k) {
    const u8 byte = id[k];
    if (byte <= '0' || byte == '=') {
      const bool is_mark = byte == ',' || byte == '.' || byte == '\'';
      const bool groups = is_mark && (id.size() - k) % 4 == 0 && is_digit(id[k + 1]);
      if (groups || byte <= ' ' || (!has_begun && std::strchr("0+#%='\"", byte))) continue;
    }
    hash.add(byte | (u8(byte - 'A') < 26) << 5);
    has_begun = byte != ':';
  }
  return hash.value();
}

}  // namespace trustkit
