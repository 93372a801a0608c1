// Splitting text into lines and fields. Lines end in LF, CRLF or CR.
#pragma once

#include <deque>
#include <string>
#include <string_view>
#include <vector>

#include "types.hpp"

namespace trustkit {

inline bool ends_line(char c) { return c == '\n' || c == '\r'; }
inline bool is_digit(char c) { return static_cast<unsigned>(c - '0') < 10; }

// Reads an integer that prints back exactly as written: no plus sign, no leading zero, no -0.
inline bool read_integer(std::string_view text, i64& value) {
  const bool negative = !text.empty() && text[0] == '-';
  text.remove_prefix(negative);
  if (text.empty() || text.size() > 19 || (text[0] == '0' && (negative || text.size() > 1))) return false;
  u64 size = 0;
  for (const char c : text) {
    if (!is_digit(c)) return false;
    size = size * 10 + (c - '0');
  }
  if (size > u64{INT64_MAX} + negative) return false;
  value = static_cast<i64>(negative ? 0 - size : size);
  return true;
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
      : at(text.data()),
        end(text.data() + text.size()),
        delimiter_(delimiter),
        comment_marks_(comment_marks),
        quotes_(quotes) {}

  // Reads one row into `fields`. A blank line is a row without fields.
  Line next() {
    fields.clear();
    if (!unescaped_.empty()) unescaped_.clear();
    if (end - at >= 3 && std::string_view(at, 3) == "\xef\xbb\xbf") at += 3;  // left by joining files
    skip_padding();
    if (at < end && comment_marks_.find(*at) != std::string_view::npos &&
        !starts_with_cell_error({at, std::size_t(end - at)})) {
      finish_line();
      return kComment;
    }
    bool is_cell_open = false;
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
      skip_padding();
      if (!delimiter_) {
        // What follows is a NetworkX attribute dictionary, whose quotes obey other rules.
        if (fields.size() >= 2 && at < end && *at == '{') break;
      } else if (!ends_field()) {
        return kStrayQuote;
      } else if (at < end && *at == delimiter_) {
        ++at, is_cell_open = true;
        skip_padding();
      }
    }
    cells = fields.size() + is_cell_open;
    while (!fields.empty() && fields.back().empty()) fields.pop_back();
    finish_line();
    return kRow;
  }

  void finish_line() {
    while (at < end && !ends_line(*at)) ++at;
    if (at < end) at += *at == '\r' && at + 1 < end && at[1] == '\n' ? 2 : 1;
    ++lines;
  }

  const char* at;
  const char* const end;
  i64 lines = 0;
  std::vector<std::string_view> fields;
  i64 cells = 0;  // the fields, with the empty ones at the end

 private:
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
  const std::string_view comment_marks_;
  const bool quotes_;
  std::deque<std::string> unescaped_;
};

}  // namespace trustkit
