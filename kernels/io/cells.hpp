// What the parsers ask of a single cell.
#pragma once

#include <algorithm>
#include <cstring>
#include <string_view>

#include "fields.hpp"

namespace trustkit {

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "digits are read as little-endian words");

inline const char* fault_in_text(std::string_view text) {
  for (std::size_t k = 0; k < text.size();) {
    const u8 first_byte = text[k++];
    if (first_byte < 0x20 && first_byte != '\t' && !ends_line(first_byte)) return "binary";
    if (first_byte < 0x80) continue;
    const int extra = first_byte >= 0xf0 ? 3 : first_byte >= 0xe0 ? 2 : 1;
    if (first_byte < 0xc2 || first_byte > 0xf4 || k + extra > text.size()) return "encoding";
    u32 point = first_byte & (0x3f >> extra);
    for (int n = 0; n < extra; ++n, ++k) {
      if ((text[k] & 0xc0) != 0x80) return "encoding";
      point = point << 6 | (text[k] & 0x3f);
    }
    constexpr u32 kSmallest[] = {0, 0x80, 0x800, 0x10000};
    if (point < kSmallest[extra] || point > 0x10ffff || (point >= 0xd800 && point < 0xe000)) return "encoding";
  }
  return nullptr;
}

inline const char* fault_in_quotes(FieldReader::Line line) {
  return line == FieldReader::kOpenQuote ? "open_quote" : line == FieldReader::kStrayQuote ? "stray_quote" : nullptr;
}

// Tells whether a digit from 1 up comes early, and before any exponent. It reads eight bytes, and takes no branch.
inline bool starts_above_zero(std::string_view number) {
  constexpr u64 kEach = 0x0101010101010101;
  u64 start;
  std::memcpy(&start, number.data(), 8);
  start &= ~u64{0} >> 8 * (8 - std::min<std::size_t>(number.size(), 8));
  const u64 letters = start & 0x40 * kEach, digits = start & ((start & 0x0f * kEach) + 0x0f * kEach) & 0x10 * kEach;
  return digits & ((letters >> 2) - 1) & ~(letters >> 2);
}

inline bool is_zero(std::string_view number) {
  bool has_digit = false;
  for (const char c : number) {
    if (c == 'e' || c == 'E' || c == 'd' || c == 'D') break;
    if (c != '0' && c != '.' && c != ',' && c != '+' && c != '-') return is_word(number, {"false", "no"});
    has_digit |= c == '0';
  }
  return has_digit;
}

// An index is a number, so unlike a label it may be written as +07 or 7.0.
inline bool read_index(std::string_view text, i64& value) {
  if (read_integer(text, value)) return true;
  if (const auto point = text.find('.'); point != text.npos && text.find_first_not_of('0', point + 1) == text.npos)
    text = text.substr(0, point);
  if (!text.empty() && text[0] == '+') text.remove_prefix(1);
  while (text.size() > 1 && text[0] == '0') text.remove_prefix(1);
  return read_integer(text, value);
}

// Reads a plain number of up to 9 digits. Ten bytes must be readable.
inline bool read_short_number(const char*& at, u32& value) {
  const u64 word = digit_word(at), non_digits = non_digits_in(word);
  const int digits = non_digits ? __builtin_ctzll(non_digits) >> 3 : 8;
  if (__builtin_expect((digits == 0) | (((word & 0xff) == 0) & (digits > 1)), 0)) return false;
  value = value_of_digits(word << (64 - 8 * digits));
  at += digits;
  if (!non_digits && is_digit(*at)) value = value * 10 + (*at++ - '0');
  return true;
}

}  // namespace trustkit
