// Readers from the fastest to the most general: vectors for lines of exactly two short integers, a
// loop for each kind of id on lines of bare cells, and the field reader for all others. Each leaves
// to the next whatever it is not sure of, and all give the same ids for the same line.
#include "parse.hpp"

#include <algorithm>
#include <array>
#include <cstring>

#include "fields.hpp"
#include "numbers.hpp"
#include "plain_pairs.hpp"
#include "sieve.hpp"

namespace trustkit {
namespace {

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "digits are read as little-endian words");

const char* fault_in_text(std::string_view text) {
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

bool is_zero(std::string_view number) {
  // Most start with a digit from 1 up, before any exponent. Four bytes tell that without a branch for each.
  if (u32 start; number.size() >= 4) {
    std::memcpy(&start, number.data(), 4);
    const u32 low_bits = (start & 0x0f0f0f0f) + 0x0f0f0f0f;
    if (!(start & 0x40404040) && (start & low_bits & 0x10101010)) return false;
  }
  bool has_digit = false;
  for (const char c : number) {
    if (c == 'e' || c == 'E' || c == 'd' || c == 'D') break;
    if (c != '0' && c != '.' && c != '+' && c != '-') return false;
    has_digit |= c == '0';
  }
  return has_digit;
}

// An index is a number, so unlike a label it may be written as +07 or 7.0.
bool read_index(std::string_view text, i64& value) {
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

bool starts_remark(std::string_view field) { return field[0] == '#' && !starts_with_cell_error(field); }

const char* fault_in_quotes(FieldReader::Line line) {
  return line == FieldReader::kOpenQuote ? "open_quote" : line == FieldReader::kStrayQuote ? "stray_quote" : nullptr;
}

class EdgeParser {
 public:
  EdgeParser(std::string_view text, const Layout& layout)
      : layout_(layout), text_(text), reader_(text, layout.delimiter, layout.comment_marks, layout.quotes) {
    out_.cells.resize(layout.kept.size());
  }

  Parsed parse() && {
    const auto& kept = layout_.kept;
    const auto is_near = [](int column) { return column >= 0 && column < kMostCells; };
    const bool is_bare = layout_.tags.empty() && layout_.most_fields >= 2 && !is_digit(layout_.delimiter);
    const bool plain = is_bare && layout_.source == 0 && layout_.target == 1 && kept.empty() &&
                       (!layout_.values || (layout_.first_value == 2 && !layout_.delimiter));
    const bool by_cells = is_bare && !plain && is_near(layout_.source) && is_near(layout_.target) &&
                          is_near(layout_.first_value) && std::all_of(kept.begin(), kept.end(), is_near);
    while (reader_.at < reader_.end) {
      if (plain && form_ == kNarrow) read_plain_lines();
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
    reserve(out_.cell_lines);
    for (Strings& column : out_.cells) reserve(column.offsets, column.bytes);
  }

  bool is_separator(char c) const { return layout_.delimiter ? c == layout_.delimiter : (c == ' ') | (c == '\t'); }

  // Steps over further columns that are bare and printable. Returns the row's width, or 0 if unsure.
  int skip_columns(const char*& at) const {
    int width = 2;
    for (; reader_.end - at > FieldReader::kWindow + 2 && is_separator(*at); ++width) {
      const u32 special = reader_.special_bytes(++at);
      if (!special || (special & 1) || *at == '#' || *at == '{') return 0;
      const std::string_view cell(at, __builtin_ctz(special));
      if (width == 2 && layout_.values && (is_zero(cell) || cell.back() > '9')) return 0;
      at += cell.size();
    }
    return at < reader_.end - 2 ? width : 0;
  }

  // From the end of the ids to the last byte of the row, or nullptr if unsure.
  [[gnu::always_inline]] const char* end_of_row(const char* at) const {
    if (*at == '\n' && layout_.fewest_fields <= 2) return at;
    const int width = skip_columns(at);
    if (!width || width < layout_.fewest_fields || width > layout_.most_fields || !ends_line(*at)) return nullptr;
    return at + (*at == '\r' && at[1] == '\n');
  }

  void read_plain_lines() {
    constexpr int kBatch = 2048, kLongestRead = 24;
    const char one = layout_.delimiter ? layout_.delimiter : ' ', other = layout_.delimiter ? one : '\t';
    const auto separates = [=](char c) { return (c == one) | (c == other); };
    const i64 lowest = layout_.lowest, highest = layout_.highest;
    const bool ranged = layout_.indices, vectorised = layout_.avx2;
    const char *line = reader_.at, *end = reader_.end;
    i32 batch[kBatch];
    for (int count = kBatch; count == kBatch;) {
      for (count = 0; count < kBatch && end - line >= kLongestRead; count += 2) {
        const char* at = line;
        u32 source, target;
        char separator;
        if (!read_short_number(at, source) || !separates(separator = *at++) || !read_short_number(at, target)) break;
        const char* ids_end = at;
        if (!(at = end_of_row(at))) break;
        if (ranged && (std::min(source, target) < lowest || std::max(source, target) > highest)) break;
        batch[count] = source;
        batch[count + 1] = target;
        if (vectorised && at == ids_end + (*ids_end == '\r') && at - text_.data() >= 8) {
          const PairShape shape{separator, *ids_end == '\r' && *at == '\n', lowest, highest};
          line = at + 1;
          count += read_plain_pairs(line, end, shape, batch + count + 2, kBatch - count - 2);
        } else {
          line = at + 1;
        }
      }
      out_.narrow.insert(out_.narrow.end(), batch, batch + count);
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
        if (layout_.values && (is_zero(cells[layout_.first_value]) || cells[layout_.first_value].back() > '9')) break;
        if (!sieve_.rejects([&](int column) { return cells[column]; }, line)) {
          if (form_ != kNarrow || !read_id(cells[layout_.source], ids[2 * count]) ||
              !read_id(cells[layout_.target], ids[2 * count + 1]))
            break;
          lines[count++] = reader_.lines + taken;
        }
        line = at + 1;
      }
      for (std::size_t k = 0; k < kept.size(); ++k) {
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
      out_.cell_lines.insert(out_.cell_lines.end(), lines, lines + count);
      out_.sieved += taken - count;
      passed(line, taken);
    }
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
      const char* at = stop && stop > middle + 1 ? end_of_row(stop) : nullptr;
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

  bool is_missing(std::string_view id) const {
    if (id.empty() || starts_with_cell_error(id)) return true;
    const auto& words = layout_.missing_words;
    if (((id[0] | 32) != 'n' && id[0] != '\\') || std::find(words.begin(), words.end(), id) == words.end())
      return false;
    return id.data() == text_.data() || id.data()[-1] != '"';  // No word holds a quote, so it lies in the text itself.
  }

  const char* read_row() {
    const i64 lines_before = reader_.lines;
    const char* start = reader_.at;
    const auto line = reader_.next();
    if (const char* fault = fault_in_quotes(line)) return fault;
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
    if (layout_.values && size > layout_.first_value && is_missing_number(fields[layout_.first_value]))
      return ++out_.blanks, nullptr;
    const i64 stored = out_.narrow.size() + out_.wide.size() + out_.text.offsets.size() - 1;
    for (const int side : {0, 1})
      if (lacks[side]) out_.absent.push_back(stored + side);
    store(ends, ids, integers);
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

Parsed parse_rows(std::string_view text, const Layout& layout, bool as_text) {
  FieldReader reader(text, layout.delimiter, layout.comment_marks, layout.quotes);
  Parsed out;
  while (reader.at < reader.end) {
    const auto line = reader.next();
    const char* fault = fault_in_quotes(line);
    if (layout.counts_empty_cells && !fault && !reader.fields.empty()) reader.fields.resize(reader.cells);
    for (std::size_t k = 0; as_text && !fault && k < reader.fields.size(); ++k) {
      const bool is_missing = reader.fields[k].empty() || starts_with_cell_error(reader.fields[k]);
      fault = is_missing && !layout.counts_empty_cells ? "missing" : fault_in_text(reader.fields[k]);
    }
    if (fault) {
      out.fault = fault;
      break;
    }
    for (const auto field : reader.fields) {
      i64 value;
      if (as_text) out.text.add(field);
      else out.wide.push_back((layout.indices ? read_index : read_integer)(field, value) ? value : kNotAnInteger);
    }
    out.widths.push_back(line == FieldReader::kComment ? -1 : i64(reader.fields.size()));
    out.widths.resize(reader.lines, -1);  // a quoted field may have taken further lines
    out.lines = reader.lines;
    out.consumed = reader.at - text.data();
  }
  return out;
}

}  // namespace trustkit
