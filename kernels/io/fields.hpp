// Splitting text into lines and fields. Lines end in LF, CRLF or CR.
#pragma once

#include <algorithm>
#include <cstring>
#include <deque>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "engines/cpu/types.hpp"

#ifdef __x86_64__
#include <emmintrin.h>
#endif

namespace trustkit {

inline bool ends_line(char c) { return c == '\n' || c == '\r'; }
inline bool is_digit(char c) { return static_cast<unsigned>(c - '0') < 10; }

// Digits are read as little-endian words, with '0' taken from each byte.
constexpr u64 kZeroDigits = 0x3030303030303030;

inline u64 digit_word(const char* at) {
  u64 word;
  std::memcpy(&word, at, 8);
  return word ^ kZeroDigits;
}

inline u64 non_digits_in(u64 word) {
  return (((word & 0x7f7f7f7f7f7f7f7f) + 0x7676767676767676) | word) & 0x8080808080808080;
}

inline u32 value_of_digits(u64 word) {
  word = (word * 2561 >> 8) & 0x00ff00ff00ff00ff;
  word = (word * 6553601 >> 16) & 0x0000ffff0000ffff;
  return static_cast<u32>(word * 42949672960001 >> 32);
}

// Reads an integer that prints back exactly as written: no plus sign, no leading zero, no -0.
inline bool read_integer(std::string_view text, i64& value) {
  const bool negative = !text.empty() && text[0] == '-';
  text.remove_prefix(negative);
  if (text.empty() || text.size() > 19 || (text[0] == '0' && (negative || text.size() > 1))) return false;
  u64 size = 0;
  for (; text.size() >= 8; text.remove_prefix(8)) {
    const u64 word = digit_word(text.data());
    if (non_digits_in(word)) return false;
    size = size * 100000000 + value_of_digits(word);
  }
  for (const char c : text) {
    if (!is_digit(c)) return false;
    size = size * 10 + (c - '0');
  }
  if (size > u64{INT64_MAX} + negative) return false;
  value = static_cast<i64>(negative ? 0 - size : size);
  return true;
}

inline bool is_word(std::string_view text, std::initializer_list<std::string_view> lower_case_words) {
  const auto same = [](char a, char b) { return (a >= 'A' && a <= 'Z' ? a + 'a' - 'A' : a) == b; };
  return std::any_of(lower_case_words.begin(), lower_case_words.end(), [&](std::string_view word) {
    return std::equal(text.begin(), text.end(), word.begin(), word.end(), same);
  });
}

// What a spreadsheet leaves in a cell whose formula failed. It is a null, not a comment or a name.
inline bool starts_with_cell_error(std::string_view text) {
  if (text.empty() || text[0] != '#') return false;
  for (const std::string_view error : {"#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!"})
    if (text.substr(0, error.size()) == error) return true;
  return false;
}

class FieldReader {
 public:
  enum Line { kRow, kComment, kOpenQuote, kStrayQuote };

  // A delimiter of 0 means runs of blanks.
  FieldReader(std::string_view text, char delimiter, std::string_view comment_marks, bool quotes)
      : at(text.data()), end(text.data() + text.size()), delimiter_(delimiter), quotes_(quotes) {
    for (const u8 mark : comment_marks) is_comment_mark_[mark] = true;
  }

  // Reads one row into `fields`. A blank line is a row without fields.
  Line next() { return (is_simple = read_simple_row()) ? kRow : read_any_line(); }

  Line read_any_line(bool has_comments = true) {
    fields.clear();
    if (!unescaped_.empty()) unescaped_.clear();
    if (end - at >= 3 && std::string_view(at, 3) == "\xef\xbb\xbf") at += 3;  // left by joining files
    skip_padding();
    if (has_comments && at < end && is_comment_mark(*at) && !starts_with_cell_error({at, std::size_t(end - at)})) {
      finish_line();
      return kComment;
    }
    bool is_cell_open = false;
    i64 empty_cells = 0;  // are kept only once a filled one follows
    while (at < end && !ends_line(*at)) {
      is_cell_open = false;
      if (quotes_ && *at == '"') {
        const i64 line = lines;
        if (!read_quoted()) return kOpenQuote;
        // Outside CSV, a quote that runs over a line end is a stray one that has swallowed rows.
        if (lines != line && delimiter_ != ',' && delimiter_ != ';') return kStrayQuote;
        if (!ends_field() && !is_padding(*at)) return kStrayQuote;
      } else {
        read_bare();
      }
      if (fields.back().empty()) fields.pop_back(), ++empty_cells;
      else if (empty_cells) fields.insert(fields.end() - 1, std::exchange(empty_cells, 0), {});
      skip_padding();
      if (!delimiter_) {
        // What follows is a NetworkX attribute dictionary, whose quotes obey other rules.
        if (fields.size() + empty_cells >= 2 && at < end && *at == '{') break;
      } else if (!ends_field()) {
        return kStrayQuote;
      } else if (at < end && *at == delimiter_) {
        ++at, is_cell_open = true;
        skip_padding();
      }
    }
    cells = fields.size() + empty_cells + is_cell_open;
    finish_line();
    return kRow;
  }

  void finish_line() {
    while (at < end && !ends_line(*at)) ++at;
    if (at < end) at += *at == '\r' && at + 1 < end && at[1] == '\n' ? 2 : 1;
    ++lines;
  }

  bool is_comment_mark(char c) const { return is_comment_mark_[u8(c)]; }

  static constexpr int kWindow = 32;

  // A bit for each byte that is a quote, the delimiter, or anything but printable ASCII.
  u32 special_bytes(const char* window) const {
    u32 bits = 0;
#ifdef __x86_64__
    for (const int half : {0, 16}) {
      const __m128i text = _mm_loadu_si128(reinterpret_cast<const __m128i*>(window + half));
      const __m128i marks = _mm_cmpeq_epi8(text, _mm_set1_epi8('"')) | _mm_cmpeq_epi8(text, _mm_set1_epi8(delimiter_));
      bits |= u32(_mm_movemask_epi8(marks | _mm_cmplt_epi8(text, _mm_set1_epi8('!')))) << half;
    }
#else
    for (int k = 0; k < kWindow; ++k)
      bits |= u32((static_cast<signed char>(window[k]) < '!') | (window[k] == '"') | (window[k] == delimiter_)) << k;
#endif
    return bits;
  }

  const char* at;
  const char* const end;
  i64 lines = 0;
  std::vector<std::string_view> fields;
  i64 cells = 0;           // the fields, with the empty ones at the end
  bool is_simple = false;  // whether the fields are all printable ASCII

 private:
  // Nearly every row is bare fields, none of them empty, with one separator between each two.
  bool read_simple_row() {
    if (at == end || is_comment_mark(*at)) return false;
    fields.clear();
    const char* start = at;
    for (const char* window = at; end - window > kWindow; window += kWindow)
      for (u32 bits = special_bytes(window); bits; bits &= bits - 1) {
        const char* stop = window + __builtin_ctz(bits);
        if (stop == start || *start == '{') return false;
        fields.emplace_back(start, stop - start);
        start = stop + 1;
        if (delimiter_ ? *stop == delimiter_ : is_padding(*stop)) continue;
        if (!ends_line(*stop)) return false;
        at = start + (*stop == '\r' && *start == '\n'), cells = fields.size(), ++lines;
        return true;
      }
    return false;
  }

  bool is_padding(char c) const { return (c == ' ' || c == '\t') && c != delimiter_; }

  bool ends_field() const { return at == end || ends_line(*at) || (delimiter_ ? *at == delimiter_ : is_padding(*at)); }

  void skip_padding() {
    while (at < end && is_padding(*at)) ++at;
  }

  // Spreadsheets pad cells with no-break spaces as well as plain ones.
  void read_bare() {
    constexpr std::string_view kNoBreakSpace = "\xc2\xa0";
    const char* start = at;
    while (!ends_field()) ++at;
    std::string_view field(start, at - start);
    while (!field.empty()) {
      if (is_padding(field.back())) field.remove_suffix(1);
      else if (field.back() == '\xa0' && field.size() > 1 && field[field.size() - 2] == '\xc2') field.remove_suffix(2);
      else if (field.front() == '\xc2' && field.substr(0, 2) == kNoBreakSpace) field.remove_prefix(2);
      else break;
    }
    fields.push_back(field);
  }

  bool read_quoted() {
    const char* start = ++at;
    bool doubled = false;
    for (;; ++at) {
      if (at == end) return false;
      lines += *at == '\n' || (*at == '\r' && (at + 1 == end || at[1] != '\n'));
      if (*at != '"') continue;
      if (at + 1 == end || at[1] != '"') break;
      doubled = true;
      ++at;
    }
    std::string_view field(start, at++ - start);
    if (doubled) {
      std::string& plain = unescaped_.emplace_back();
      for (std::size_t k = 0; k < field.size(); k += 1 + (field[k] == '"')) plain += field[k];
      field = plain;
    }
    fields.push_back(field);
    return true;
  }

  const char delimiter_;
  bool is_comment_mark_[256] = {};
  const bool quotes_;
  std::deque<std::string> unescaped_;
};

}  // namespace trustkit
