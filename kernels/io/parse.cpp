// Readers from the fastest to the most general: vectors for lines that start with two short integers, a
// loop for each kind of id on lines of bare cells, and the field reader for all others. Each leaves
// to the next whatever it is not sure of, and all give the same ids for the same line.
#include "parse.hpp"

#include <algorithm>
#include <array>
#include <cstring>
#include <stdexcept>

#include "cells.hpp"
#include "fields.hpp"
#include "numbers.hpp"
#include "plain_pairs.hpp"
#include "sieve.hpp"

namespace trustkit {
namespace {

bool starts_remark(std::string_view field) { return field[0] == '#' && !starts_with_cell_error(field); }

class EdgeParser {
 public:
  EdgeParser(std::string_view text, const Layout& layout)
      : layout_(layout), text_(text), reader_(text, layout.delimiter, layout.comment_marks, layout.quotes) {
    if (layout.as_numbers && (layout.kept.size() != 1 || layout.kept[0] < 0))
      throw std::invalid_argument("numbers come from exactly one column");
    out_.cells.resize(layout.as_numbers ? 0 : layout.kept.size());
  }

  Parsed parse() && {
    const auto& kept = layout_.kept;
    const auto is_near = [](int column) { return column >= 0 && column < kMostCells; };
    const bool is_bare = layout_.tags.empty() && layout_.most_fields >= 2 && !is_digit(layout_.delimiter);
    const bool ids_lead = is_bare && layout_.source == 0 && layout_.target == 1 && is_near(layout_.first_value);
    const bool plain = ids_lead && kept.empty();
    const bool valued = ids_lead && layout_.as_numbers && kept[0] == 2 && layout_.bounds.empty() && !layout_.values;
    const bool by_cells = is_bare && !plain && is_near(layout_.source) && is_near(layout_.target) &&
                          is_near(layout_.first_value) && std::all_of(kept.begin(), kept.end(), is_near);
    while (reader_.at < reader_.end) {
      if (plain && form_ == kNarrow) read_plain_lines<false>();
      else if (valued && form_ == kNarrow) read_plain_lines<true>();
      else if (plain && !layout_.indices) form_ == kWide ? read_wide_lines() : read_text_lines();
      else if (by_cells && (form_ == kNarrow || !layout_.bounds.empty())) read_lines_by_cells();
      const char* row_start = reader_.at;
      const i64 lines_before = reader_.lines;
      if (row_start == reader_.end) break;
      if (lines_before == kLinesToJudgeSize) reserve_for_the_rest(row_start);
      if (const char* fault = read_row()) {
        out_.fault = fault;
        reader_.at = row_start;
        reader_.lines = lines_before;
        break;
      }
    }
    out_.lines = reader_.lines;
    out_.consumed = reader_.at - text_.data();
    return std::move(out_);
  }

 private:
  enum Form { kNarrow, kWide, kText };

  static constexpr i64 kLinesToJudgeSize = 256;
  static constexpr int kMostCells = 16;  // The reader by cells takes no wider line.
  using Cells = std::array<std::string_view, kMostCells>;

  void reserve_for_the_rest(const char* reached) {
    const double growth = 1.1 * text_.size() / (reached - text_.data());
    const auto reserve = [&](auto&... arrays) { (arrays.reserve(growth * arrays.size()), ...); };
    reserve(out_.narrow, out_.wide, out_.text.offsets, out_.text.bytes);
    reserve(out_.cell_lines, out_.numbers, out_.kinds);
    for (Strings& column : out_.cells) reserve(column.offsets, column.bytes);
  }

  bool is_separator(char c) const { return layout_.delimiter ? c == layout_.delimiter : (c == ' ') | (c == '\t'); }

  // A value that may be zero, or no number, is for the field reader to judge.
  bool is_doubtful(std::string_view value) const {
    if (!layout_.values) return false;
    const bool can_look_ahead = reader_.end - value.data() >= 8;
    return value.back() > '9' || (!(can_look_ahead && starts_above_zero(value)) && is_zero(value));
  }

  struct RowEnd {
    const char* last_byte = nullptr;  // It stays null where the fast readers are unsure.
    int width = 2;
    std::string_view third{};
  };

  // Steps from the end of the ids over further columns that are bare and printable.
  RowEnd skip_columns(const char* at) const {
    RowEnd row;
    for (; reader_.end - at > FieldReader::kWindow + 2 && is_separator(*at); ++row.width) {
      const u32 special = reader_.special_bytes(++at);
      if (!special || (special & 1) || *at == '#' || *at == '{') return {};
      const std::string_view cell(at, __builtin_ctz(special));
      if (row.width == 2) row.third = cell;
      if (row.width == layout_.first_value && is_doubtful(cell)) return {};
      at += cell.size();
    }
    const bool fits = row.width >= layout_.fewest_fields && row.width <= layout_.most_fields;
    if (fits && at < reader_.end - 2 && ends_line(*at)) row.last_byte = at + (*at == '\r' && at[1] == '\n');
    return row;
  }

  [[gnu::always_inline]] RowEnd end_of_row(const char* at) const {
    return *at == '\n' && layout_.fewest_fields <= 2 ? RowEnd{at} : skip_columns(at);
  }

  // With kValued, the third cell of each line is read as a number.
  template <bool kValued>
  void read_plain_lines() {
    constexpr int kBatch = 2048, kLongestRead = 24;
    const char one = layout_.delimiter ? layout_.delimiter : ' ', other = layout_.delimiter ? one : '\t';
    const auto separates = [=](char c) { return (c == one) | (c == other); };
    const i64 lowest = layout_.lowest, highest = layout_.highest;
    const bool ranged = layout_.indices, vectorised = layout_.avx2;
    const char *line = reader_.at, *end = reader_.end;
    i32 batch[kBatch];
    std::string_view thirds[kValued ? kBatch / 2 : 1];
    for (int count = kBatch; count == kBatch;) {
      for (count = 0; count < kBatch && end - line >= kLongestRead;) {
        const char* at = line;
        u32 source, target;
        char separator;
        if (!read_short_number(at, source) || !separates(separator = *at++) || !read_short_number(at, target)) break;
        const RowEnd row = end_of_row(at);
        if (!row.last_byte || (kValued && row.width == 2)) break;
        if (ranged && (std::min(source, target) < lowest || std::max(source, target) > highest)) break;
        if (kValued) thirds[count / 2] = row.third;
        batch[count++] = source;
        batch[count++] = target;
        line = row.last_byte + 1;
        if (!vectorised || line - text_.data() < 8) continue;

        // The lines that follow are likely to have the same shape.
        const PairShape shape{separator, line[-2] == '\r' && line[-1] == '\n', lowest, highest};
        const auto accepts = [&, first = count / 2](int later, std::string_view cell) {
          if (kValued) thirds[first + later] = cell;
          return !is_doubtful(cell);
        };
        const int column = std::min(std::max(layout_.first_value, 2), row.width - 1);
        count += row.width == 2
                     ? read_plain_pairs(line, end, shape, batch + count, kBatch - count)
                     : read_leading_pairs(line, end, shape, row.width, column, batch + count, kBatch - count, accepts);
      }
      out_.narrow.insert(out_.narrow.end(), batch, batch + count);
      if (kValued) keep_numbers(count / 2, [&](i64 row) { return thirds[row]; });
      passed(line, count / 2);
    }
  }

  // Cuts a line of bare cells, none of them empty. Returns its width, or 0 if unsure, and leaves `at` on its last byte.
  int cut_line(const char*& at, Cells& cells) const {
    constexpr int kWindow = FieldReader::kWindow;
    const char* start = at;
    int width = 0;
    for (const char* window = at; reader_.end - window > 2 * kWindow; window += kWindow)
      for (u32 bits = reader_.special_bytes(window); bits; bits &= bits - 1) {
        const char* stop = window + __builtin_ctz(bits);
        if ((stop == start) | (*start == '#') | (*start == '{') | (stop - start > kWindow) | (width == kMostCells))
          return 0;
        cells[width++] = {start, std::size_t(stop - start)};
        start = stop + 1;
        if (is_separator(*stop)) continue;
        at = stop + (*stop == '\r' && *start == '\n');
        return ends_line(*stop) ? width : 0;
      }
    return 0;
  }

  bool read_id(std::string_view cell, i32& id) const {
    const char* at = cell.data();
    u32 value;
    if (!read_short_number(at, value) || at != cell.data() + cell.size()) return false;
    return id = value, value >= layout_.lowest && value <= layout_.highest;
  }

  // Reads lines whose ids are short integers in any columns. It passes over any line that the sieve rejects.
  void read_lines_by_cells() {
    constexpr i64 kRows = 512, kWindow = FieldReader::kWindow;
    const auto& kept = layout_.kept;
    int fewest = std::max({layout_.fewest_fields, layout_.source + 1, layout_.target + 1, layout_.first_value + 1});
    for (const int column : kept) fewest = std::max(fewest, column + 1);
    cell_rows_.resize(kRows);
    for (i64 count = kRows; count == kRows;) {
      i32 ids[2 * kRows];
      i64 lines[kRows], taken = 0;
      const char* line = reader_.at;
      for (count = 0; count < kRows && line < reader_.end && !reader_.is_comment_mark(*line); ++taken) {
        const char* at = line;
        Cells& cells = cell_rows_[count];
        const int width = cut_line(at, cells);
        if (width < fewest || width > layout_.most_fields) break;
        if (is_doubtful(cells[layout_.first_value])) break;
        if (!sieve_.rejects([&](int column) { return cells[column]; }, line)) {
          if (form_ != kNarrow || !read_id(cells[layout_.source], ids[2 * count]) ||
              !read_id(cells[layout_.target], ids[2 * count + 1]))
            break;
          lines[count++] = reader_.lines + taken;
        }
        line = at + 1;
      }
      if (layout_.as_numbers) keep_numbers(count, [&](i64 row) { return cell_rows_[row][kept[0]]; });
      else out_.cell_lines.insert(out_.cell_lines.end(), lines, lines + count);
      for (std::size_t k = 0; k < out_.cells.size(); ++k) {
        // No cell is longer than a window, and a whole window can be read from its start.
        u8 bytes[kRows * kWindow];
        i64 offsets[kRows], used = 0;
        Strings& column = out_.cells[k];
        const i64 before = column.bytes.size();
        for (i64 row = 0; row < count; ++row) {
          const std::string_view cell = cell_rows_[row][kept[k]];
          std::memcpy(bytes + used, cell.data(), kWindow);
          offsets[row] = before + (used += cell.size());
        }
        column.offsets.insert(column.offsets.end(), offsets, offsets + count);
        column.bytes.insert(column.bytes.end(), bytes, bytes + used);
      }
      out_.narrow.insert(out_.narrow.end(), ids, ids + 2 * count);
      out_.sieved += taken - count;
      passed(line, taken);
    }
  }

  // The cells must lie in the text itself, which can be read past their ends.
  template <class CellOf>
  void keep_numbers(i64 count, CellOf cell_of) {
    const i64 before = out_.numbers.size();
    out_.numbers.resize(before + count), out_.kinds.resize(before + count);
    read_numbers(count, cell_of, '.', reader_.end, out_.numbers.data() + before, out_.kinds.data() + before);
  }

  void passed(const char* line, i64 rows) {
    if (out_.rows < kLinesToJudgeSize && out_.rows + rows >= kLinesToJudgeSize) reserve_for_the_rest(line);
    reader_.at = line, reader_.lines += rows, out_.rows += rows;
  }

  // The end of the bare and printable cell that starts here. A window's bytes can be read from any part of it.
  const char* end_of_cell(const char* at) const {
    for (; reader_.end - at > 2 * FieldReader::kWindow; at += FieldReader::kWindow)
      if (const u32 special = reader_.special_bytes(at)) return at + __builtin_ctz(special);
    return nullptr;
  }

  // Offers take(source, target) each of up to `most` lines that start with two such cells, until it declines.
  template <class Take>
  i64 offer_lines(const char*& line, i64 most, Take take) const {
    for (i64 count = 0;; ++count) {
      const char* middle = count < most ? end_of_cell(line) : nullptr;
      if (!middle || middle == line || !is_separator(*middle) || reader_.is_comment_mark(*line)) return count;
      const char* stop = end_of_cell(middle + 1);
      const char* at = stop && stop > middle + 1 ? end_of_row(stop).last_byte : nullptr;
      if (!at) return count;
      if (!take(std::string_view(line, middle - line), std::string_view(middle + 1, stop - middle - 1))) return count;
      line = at + 1;
    }
  }

  void read_wide_lines() {
    constexpr i64 kRows = 512;
    for (i64 count = kRows; count == kRows;) {
      i64 batch[2 * kRows], *next = batch;
      const char* line = reader_.at;
      count = offer_lines(line, kRows, [&](std::string_view source, std::string_view target) {
        return read_integer(source, *next++) && read_integer(target, *next++);
      });
      out_.wide.insert(out_.wide.end(), batch, batch + 2 * count);
      passed(line, count);
    }
  }

  void read_text_lines() {
    constexpr i64 kRows = 512, kBytes = 1 << 14, kWindow = FieldReader::kWindow;
    const bool has_header = layout_.header.size() == 2;
    const auto needs_check = [&](std::string_view id) {
      return is_missing(id) || (has_header && (id == layout_.header[0] || id == layout_.header[1]));
    };
    for (i64 count = 1; count;) {
      u8 bytes[kBytes + kWindow];
      i64 offsets[2 * kRows], *next = offsets, used = 0;
      const i64 before = out_.text.bytes.size();
      const auto append = [&](std::string_view id) {
        for (std::size_t k = 0; k < id.size(); k += kWindow) std::memcpy(bytes + used + k, id.data() + k, kWindow);
        *next++ = before + (used += id.size());
      };
      const char* line = reader_.at;
      count = offer_lines(line, kRows, [&](std::string_view source, std::string_view target) {
        if (used + source.size() + target.size() > kBytes || needs_check(source) || needs_check(target)) return false;
        return append(source), append(target), true;
      });
      out_.text.offsets.insert(out_.text.offsets.end(), offsets, next);
      out_.text.bytes.insert(out_.text.bytes.end(), bytes, bytes + used);
      passed(line, count);
    }
  }

  static bool is_missing(std::string_view id) { return id.empty() || starts_with_cell_error(id); }

  // Reads a line that starts with a comment mark again, and keeps its fields only if it has the table's shape.
  bool is_marked_row(const char* start) {
    const char* after = reader_.at;
    const i64 lines = reader_.lines;
    const char* mark = std::find_if(start, after, [](char c) { return c != ' ' && c != '\t'; });
    if (!layout_.row_width || after - mark < 2 || u8(mark[1]) <= ' ') return false;
    const auto is_in_a_word = [](u8 c) { return is_digit(c) || u8((c | 32) - 'a') < 26 || c >= 0x80; };
    if (layout_.starts_with_digit ? !is_digit(mark[1]) : std::none_of(mark, after, is_in_a_word)) return false;
    reader_.at = start;
    const bool fits =
        reader_.read_any_line(false) == FieldReader::kRow && reader_.at == after && reader_.cells == layout_.row_width;
    reader_.at = after, reader_.lines = lines;
    if (!fits) reader_.fields.clear();
    return fits;
  }

  const char* read_row() {
    const i64 lines_before = reader_.lines;
    const char* start = reader_.at;
    const auto line = reader_.next();
    if (const char* fault = fault_in_quotes(line)) return fault;
    if (line == FieldReader::kComment && is_marked_row(start)) {
      if (layout_.starts_with_digit) return "marked";
      ++out_.marked;
    }
    const auto& fields = reader_.fields;
    if (fields.empty() || (fields.size() == 1 && fields[0] == "\x1a")) return nullptr;  // DOS ends files with Ctrl-Z
    if (!layout_.tags.empty() && (fields[0].size() != 1 || layout_.tags.find(fields[0][0]) == std::string::npos))
      return fail("tag", fields[0]);
    const int size = static_cast<int>(std::min<std::size_t>(fields.size(), INT32_MAX));
    const int last_id = std::max(layout_.source, layout_.target);
    const auto cell = [&](int column) { return column < size ? fields[column] : std::string_view(); };
    std::string_view ends[] = {cell(layout_.source), cell(layout_.target)};
    const bool lacks[] = {is_missing(ends[0]), is_missing(ends[1])}, is_whole = !lacks[0] && !lacks[1];
    if (sieve_.rejects(cell, start)) return ++out_.rows, ++out_.sieved, nullptr;
    if (!is_whole && fault_in_text(fields[0])) return fault_in_text(fields[0]);
    if (!is_whole && !layout_.keeps_incomplete_rows) return "missing";
    int width = last_id + 1;  // a remark after the ids is no column
    while (width < size && (fields[width].empty() || !starts_remark(fields[width]))) ++width;
    const bool is_padded = !is_whole || (layout_.counts_empty_cells && reader_.cells >= layout_.fewest_fields);
    if ((width < layout_.fewest_fields && !is_padded) || width > layout_.most_fields)
      return fail("width", std::to_string(width));

    i64 ids[2];
    bool integers = true;
    for (int side = 0; side < 2; ++side) {
      if (lacks[side]) {
        ends[side] = "0", ids[side] = 0;
      } else if (layout_.indices) {
        if (!read_index(ends[side], ids[side])) return fail("not_index", ends[side]);
        if (ids[side] < layout_.lowest || ids[side] > layout_.highest) return fail("range", ends[side]);
      } else if (!read_integer(ends[side], ids[side])) {
        integers = false;
        if (const char* fault = reader_.is_simple ? nullptr : fault_in_text(ends[side])) return fault;
      }
    }
    if (!integers && layout_.header.size() == 2) {
      if (ends[0] == layout_.header[0] && ends[1] == layout_.header[1]) return "header_again";
      for (const auto id : ends)
        if (layout_.header_is_a_guess && (id == layout_.header[0] || id == layout_.header[1]))
          return fail("header_as_id", id);
    }
    ++out_.rows;
    if (layout_.values && size >= layout_.first_value + layout_.values &&
        std::all_of(&fields[layout_.first_value], &fields[layout_.first_value] + layout_.values, is_zero)) {
      ++out_.zeros;
      if (layout_.drop_zeros) return nullptr;
    }
    // In a matrix, a blank is no edge, but an entry may have no value at all.
    if (layout_.values && (size > layout_.first_value || !layout_.indices) &&
        is_missing_number(cell(layout_.first_value))) {
      ++out_.blanks;
      if (layout_.indices) return nullptr;
    }
    const i64 stored = out_.narrow.size() + out_.wide.size() + out_.text.offsets.size() - 1;
    for (const int side : {0, 1})
      if (lacks[side]) out_.absent.push_back(stored + side);
    store(ends, ids, integers);
    if (layout_.as_numbers) {
      const Number number = read_plain_number(cell(layout_.kept[0]), '.');
      return out_.numbers.push_back(number.value), out_.kinds.push_back(number.kind), nullptr;
    }
    for (std::size_t k = 0; k < layout_.kept.size(); ++k) {
      const std::string_view row(start, reader_.at - start);
      const int column = layout_.kept[k];
      out_.cells[k].add(column == kAttributes ? row.substr(std::min(row.find('{'), row.size())) : cell(column));
    }
    if (!layout_.kept.empty()) out_.cell_lines.push_back(lines_before);
    return nullptr;
  }

  void store(const std::string_view* ends, const i64* ids, bool integers) {
    const bool fits = integers && ids[0] == i32(ids[0]) && ids[1] == i32(ids[1]);
    if (form_ == kNarrow && !fits) {
      out_.wide.assign(out_.narrow.begin(), out_.narrow.end());
      out_.narrow = {};
      form_ = kWide;
    }
    if (form_ == kWide && !integers) {
      for (const i64 id : out_.wide) out_.text.add(std::to_string(id));
      out_.wide = {};
      form_ = kText;
    }
    for (int side = 0; side < 2; ++side) {
      if (form_ == kNarrow) out_.narrow.push_back(static_cast<i32>(ids[side]));
      else if (form_ == kWide) out_.wide.push_back(ids[side]);
      else out_.text.add(ends[side]);
    }
  }

  const char* fail(const char* fault, std::string_view detail) {
    out_.detail = detail.substr(0, 80);
    return fault;
  }

  const Layout& layout_;
  const std::string_view text_;
  FieldReader reader_;
  Sieve sieve_{layout_.bounds, text_};
  Parsed out_;
  std::vector<Cells> cell_rows_;
  Form form_ = kNarrow;
};

}  // namespace

Parsed parse_edges(std::string_view text, const Layout& layout) { return EdgeParser(text, layout).parse(); }

}  // namespace trustkit
