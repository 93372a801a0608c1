// The one parser of numbers in text. It reads a cell, and says what the cell shows of its column's notation.
#pragma once

#include <algorithm>
#include <charconv>
#include <cstdlib>
#include <limits>
#include <string>
#include <string_view>

#include "fields.hpp"

namespace trustkit {

// trustkit/io/numbers.py has the same flags.
enum NumberKind : u8 {
  kPlain = 1,  // It has no separator.
  kMissing = 2,
  kNoNumber = 4,
  kShowsPoint = 8,   // Its column's decimal mark must be a point, as in 1.5 or 1,234,567.
  kShowsComma = 16,  // It must be a comma, as in 1,5 or 1.234.567.
  kEither = 32,      // Either could be, as in 1,234 or 1.234.
  kHasComma = 64,    // Beside kEither, this says which of the two it holds.
};

constexpr double kExactPowers[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8,  1e9,  1e10, 1e11,
                                   1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};

struct Number {
  double value = std::numeric_limits<double>::quiet_NaN();
  u8 kind = kNoNumber;
};

inline bool is_missing_number(std::string_view text) {
  return is_word(text, {"", "na", "n/a", "nan", "-nan", "null", "none", "<na>", "\\n"}) || starts_with_cell_error(text);
}

// Returns digits * 10^exponent, correctly rounded. No decimal mark is written, so the locale has no say.
inline double scaled(std::string_view digits, i64 exponent) {
  if (digits.size() <= 15 && std::abs(exponent) <= 22) {
    i64 whole = 0;
    for (const char c : digits) whole = 10 * whole + (c - '0');
    return exponent < 0 ? whole / kExactPowers[-exponent] : whole * kExactPowers[exponent];
  }
  return std::strtod((std::string(digits) + 'e' + std::to_string(exponent)).c_str(), nullptr);
}

// Takes a separator from the front of the text, and returns it, or 0. Every kind of space comes back as ' '.
inline char take_separator(std::string_view& text) {
  for (const std::string_view mark : {".", ",", "'", " ", "\xc2\xa0", "\xe2\x80\xaf"})
    if (text.substr(0, mark.size()) == mark) return text.remove_prefix(mark.size()), mark.size() > 1 ? ' ' : mark[0];
  return 0;
}

inline std::string_view take_digits(std::string_view& text) {
  const std::string_view digits = text.substr(0, std::find_if_not(text.begin(), text.end(), is_digit) - text.begin());
  text.remove_prefix(digits.size());
  return digits;
}

// Takes a sign, and tells whether it is a minus.
inline bool take_sign(std::string_view& text) {
  for (const std::string_view sign : {"+", "-", "\xe2\x88\x92"})
    if (text.substr(0, sign.size()) == sign) return text.remove_prefix(sign.size()), sign != "+";
  return false;
}

inline bool read_exponent(std::string_view text, i64& exponent) {
  if (text.empty()) return true;
  // Fortran writes 1.0D+00. Without its sign, that letter is more likely part of a name.
  const bool is_fortran = (text[0] | 32) == 'd' && text.size() > 1 && !is_digit(text[1]);
  if ((text[0] | 32) != 'e' && !is_fortran) return false;
  text.remove_prefix(1);
  const bool is_negative = take_sign(text);
  const std::string_view digits = take_digits(text);
  for (const char c : digits) exponent = std::min<i64>(10 * exponent + (c - '0'), i64{1} << 40);
  exponent = is_negative ? -exponent : exponent;
  return !digits.empty() && text.empty();
}

// Reads any notation. Where the cell leaves the decimal mark open, it is `decimal_mark`.
inline Number read_any_number(std::string_view text, char decimal_mark) {
  while (!text.empty() && (text.front() == ' ' || text.front() == '\t')) text.remove_prefix(1);
  while (!text.empty() && (text.back() == ' ' || text.back() == '\t')) text.remove_suffix(1);
  if (is_missing_number(text)) return {Number().value, kMissing};
  if (is_word(text, {"true", "false", "yes", "no"})) return {double(is_word(text, {"true", "yes"})), kPlain};
  const double sign = take_sign(text) ? -1 : 1;
  if (is_word(text, {"inf", "infinity"})) return {sign * std::numeric_limits<double>::infinity(), kPlain};

  std::string digits(take_digits(text));
  const bool could_be_grouped = !digits.empty() && digits.size() <= 3 && digits[0] != '0';
  std::string separators;
  std::size_t last_group = 0, group_before = 0;
  while (const char separator = take_separator(text)) {
    // Only the last separator can be another mark. In India, all groups but the last have two digits.
    if (!separators.empty() && (separators.back() != separators[0] || last_group < 2 || last_group > 3)) return {};
    const std::string_view group = take_digits(text);
    separators += separator, digits += group, group_before = std::exchange(last_group, group.size());
  }
  i64 exponent = 0;
  if (digits.empty() || !read_exponent(text, exponent)) return {};
  if (separators.empty()) return {sign * scaled(digits, exponent), kPlain};

  const char first = separators[0], last = separators.back();
  const bool is_single = separators.size() == 1, is_mark = last == '.' || last == ',';
  const bool is_open = is_single && is_mark && could_be_grouped && last_group == 3 && text.empty();
  const bool has_fraction = is_mark && (is_open ? last == decimal_mark : is_single || last != first);
  if (!(is_single && has_fraction)) {
    const bool is_grouped = has_fraction ? group_before == 3 : last_group == 3 && last == first;
    if (!could_be_grouped || !is_grouped) return {};
  }
  const u8 kind = is_open                         ? kEither | (last == ',' ? kHasComma : 0)
                  : !is_mark                      ? kPlain
                  : has_fraction == (last == '.') ? kShowsPoint
                                                  : kShowsComma;
  return {sign * scaled(digits, exponent - (has_fraction ? i64(last_group) : 0)), kind};
}

// Reads digits with perhaps a sign and a point, and leaves the rest to read_any_number.
inline Number read_plain_number(std::string_view text, char decimal_mark) {
  const bool is_negative = !text.empty() && text[0] == '-';
  const char *first = text.data() + is_negative, *end = text.data() + text.size(), *at = first;
  u64 digits = 0;
  for (; at < end && is_digit(*at); ++at) digits = 10 * digits + (*at - '0');
  const i64 whole = at - first;
  const bool has_point = at < end && *at == '.';
  for (at += has_point; at < end && is_digit(*at); ++at) digits = 10 * digits + (*at - '0');
  const i64 fraction = at - first - whole - has_point;
  const bool is_open = fraction == 3 && whole <= 3 && *first != '0' && at == end;
  if (!whole || (is_open && decimal_mark != '.')) return read_any_number(text, decimal_mark);
  const u8 kind = is_open ? kEither : has_point ? kShowsPoint : kPlain;
  if (at == end && whole + fraction <= 15)
    return {(is_negative ? -1.0 : 1.0) * i64(digits) / kExactPowers[fraction], kind};
#ifdef __cpp_lib_to_chars
  double value;
  if (const auto [stop, problem] = std::from_chars(text.data(), end, value); stop == end && problem == std::errc())
    return {value, kind};
#endif
  return read_any_number(text, decimal_mark);
}

// Nearly every cell fits a word, and is then read without a branch for each digit. Memory can be read up to `end`.
inline Number read_number(std::string_view text, char decimal_mark, const char* end) {
  const int size = static_cast<int>(std::min<std::size_t>(text.size(), 9));
  if (size < 1 || size > 8 || end - text.data() < 8) return read_plain_number(text, decimal_mark);
  const u64 word = digit_word(text.data()) << (64 - 8 * size), others = non_digits_in(word);
  if (!others) return {double(value_of_digits(word)), kPlain};
  const int at = __builtin_ctzll(others) - 7, fraction = 7 - at / 8, whole = size - 1 - fraction;
  const bool is_open = (fraction == 3) & (whole <= 3) & (text[0] != '0');
  if ((others & (others - 1)) || u8(word >> at) != ('.' ^ '0') || !whole || (is_open && decimal_mark != '.'))
    return read_plain_number(text, decimal_mark);
  const u64 before = word & ((u64{1} << at) - 1), after = word & (~u64{0xff} << at);
  return {value_of_digits(before << 8 | after) / kExactPowers[fraction], is_open ? kEither : kShowsPoint};
}

template <class CellOf>
void read_numbers(i64 count, CellOf cell_of, char decimal_mark, const char* end, double* values, u8* kinds) {
  for (i64 k = 0; k < count; ++k) {
    const Number number = read_number(cell_of(k), decimal_mark, end);
    values[k] = number.value, kinds[k] = number.kind;
  }
}

}  // namespace trustkit
