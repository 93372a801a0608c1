// Parsers for one chunk of whole lines. They know no file format: Python describes the layout,
// runs them on several threads, and words their faults.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "engines/cpu/types.hpp"

namespace trustkit {

constexpr int kAttributes = -1;  // This stands for the dictionary with which NetworkX ends a row.

// No row that a condition keeps has a cell outside these.
struct Bounds {
  int column;
  char kind;  // It is n for numbers, d for ISO dates of ten characters, or t for the one text `first`.
  double lowest, highest;
  std::string first, last;
};

struct Layout {
  char delimiter = 0;  // 0 for runs of blanks
  std::string comment_marks = "#%";
  int row_width = 0;               // A line that starts with a comment mark is a row if it has so many cells.
  bool starts_with_digit = false;  // Every row does, so a marked line is a row only if a digit follows its mark.
  bool quotes = true;
  std::string tags;  // if any, a row starts with one of these letters
  int source = 0, target = 1;
  int first_value = 0, values = 0;  // the columns in which zeros and blanks are counted
  bool drop_zeros = false;
  int fewest_fields = 0, most_fields = INT32_MAX;
  bool counts_empty_cells = false;  // whether those at a row's end count towards the fewest, and parse_rows takes any
  std::vector<int> kept;            // columns whose cells are wanted beside the ids, or kAttributes
  bool as_numbers = false;          // The one kept column is then read as numbers, not as text.
  std::vector<Bounds> bounds;       // Each is on a kept column.
  bool keeps_incomplete_rows = false;  // A row that lacks an end is then no fault.
  bool indices = false;                // ids must be integers within [lowest, highest]
  i64 lowest = INT64_MIN, highest = INT64_MAX;
  std::vector<std::string> header;  // the names over the two id columns
  bool header_is_a_guess = false;
  bool avx2 = false;  // whether the processor has it
};

// Strings in Arrow's layout.
struct Strings {
  std::vector<i64> offsets{0};
  std::vector<u8> bytes;

  bool has_room_for(std::string_view text) const {
    return offsets.size() < offsets.capacity() && bytes.size() + text.size() <= bytes.capacity();
  }

  void add(std::string_view text) {
    const u8* first = reinterpret_cast<const u8*>(text.data());
    bytes.insert(bytes.end(), first, first + text.size());
    offsets.push_back(bytes.size());
  }
};

struct Parsed {
  // The ids are in the narrowest of these that holds them all exactly.
  std::vector<i32> narrow;
  std::vector<i64> wide;
  Strings text;
  std::vector<Strings> cells;   // These are the kept columns. A cell that a row lacks is empty.
  std::vector<i64> cell_lines;  // for each of those rows, the lines before it
  std::vector<double> numbers;  // With as_numbers, these and their kinds take the place of the cells and their lines.
  std::vector<u8> kinds;
  std::vector<i64> widths;  // parse_rows: the fields on each line, or -1 for a comment
  std::vector<i64> absent;  // These ids, by position, are missing. The id 0 holds the place of each.

  i64 lines = 0, rows = 0, zeros = 0, blanks = 0;  // Blanks are values that are empty, NA or NaN.
  i64 marked = 0;                                  // These rows start with a comment mark.
  i64 sieved = 0;                                  // These rows lay outside the bounds.
  i64 consumed = 0;                                // bytes, up to the row with the fault
  std::string fault;                               // empty if all went well; `lines` then counts the lines before it
  std::string detail;
};

constexpr i64 kNotAnInteger = INT64_MIN;

Parsed parse_edges(std::string_view text, const Layout&);

// Every field of every line: as `text`, or in `wide` with kNotAnInteger for the others.
Parsed parse_rows(std::string_view text, const Layout&, bool as_text);

// The keys of the kept columns, row by row. After each row, so many bytes are passed over.
std::vector<i64> sample_keys(std::string_view text, const Layout&, i64 gap);

}  // namespace trustkit
