// Readers from the fastest to the most general: vectors for lines of exactly two short integers, a
// loop for each kind of id on lines of bare cells, and the field reader for all others. Each leaves
// to the next whatever it is not sure of, and all give the same ids for the same line.
#include "parse.hpp"

#include <algorithm>
#include <cstring>

#include "fields.hpp"
#include "plain_pairs.hpp"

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

const char* fault_in_quotes(FieldReader::Line line) {
  return line == FieldReader::kOpenQuote ? "open_quote" : line == FieldReader::kStrayQuote ? "stray_quote" : nullptr;
}

class EdgeParser {
 public:
  EdgeParser(std::string_view text, const Layout& layout)
      : layout_(layout), text_(text), reader_(text, layout.delimiter, layout.comment_marks, layout.quotes) {}

  Parsed parse() && {
    const bool plain = layout_.source == 0 && layout_.target == 1 && layout_.tags.empty() && layout_.kept.empty() &&
                       layout_.most_fields >= 2 && !is_digit(layout_.delimiter) &&
                       (!layout_.values || (layout_.first_value == 2 && !layout_.delimiter));
    while (reader_.at < reader_.end) {
      if (plain && form_ == kNarrow) read_plain_lines();
      else if (plain && !layout_.indices) form_ == kWide ? read_wide_lines() : read_text_lines();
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

  void reserve_for_the_rest(const char* reached) {
    const double growth = 1.1 * text_.size() / (reached - text_.data());
    const auto reserve = [&](auto&... arrays) { (arrays.reserve(growth * arrays.size()), ...); };
    reserve(out_.narrow, out_.wide, out_.text.offsets, out_.text.bytes);
    reserve(out_.cells.offsets, out_.cells.bytes, out_.cell_lines);
  }

  bool is_separator(char c) const { return layout_.delimiter ? c == layout_.delimiter : (c == ' ') | (c == '\t'); }

  // Steps over further columns that are bare and printable. Returns the row's width, or 0 if unsure.
  int skip_columns(const char*& at) const {
    int width = 2;
    for (; reader_.end - at > FieldReader::kWindow + 2 && is_separator(*at); ++width) {
      const u32 special = reader_.special_bytes(++at);
      if (!special || (special & 1) || *at == '#' || *at == '{') return 0;
      const std::string_view cell(at, __builtin_ctz(special));
      if (width == 2 && layout_.values && is_zero(cell)) return 0;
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
      return id[0] == '#' || (has_header && (id == layout_.header[0] || id == layout_.header[1]));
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

  const char* read_row() {
    const i64 lines_before = reader_.lines;
    const auto line = reader_.next();
    if (const char* fault = fault_in_quotes(line)) return fault;
    const auto& fields = reader_.fields;
    if (fields.empty() || (fields.size() == 1 && fields[0] == "\x1a")) return nullptr;  // DOS ends files with Ctrl-Z
    if (!layout_.tags.empty() && (fields[0].size() != 1 || layout_.tags.find(fields[0][0]) == std::string::npos))
      return fail("tag", fields[0]);
    const int size = static_cast<int>(std::min<std::size_t>(fields.size(), INT32_MAX));
    const int last_id = std::max(layout_.source, layout_.target);
    if (size <= last_id || fields[layout_.source].empty() || fields[layout_.target].empty())
      return fault_in_text(fields[0]) ? fault_in_text(fields[0]) : "missing";
    int width = last_id + 1;  // a remark after the ids is no column
    while (width < size && (fields[width].empty() || fields[width][0] != '#')) ++width;
    const bool is_padded = layout_.counts_empty_cells && reader_.cells >= layout_.fewest_fields;
    if ((width < layout_.fewest_fields && !is_padded) || width > layout_.most_fields)
      return fail("width", std::to_string(width));

    const std::string_view ends[] = {fields[layout_.source], fields[layout_.target]};
    i64 ids[2];
    bool integers = true;
    for (int side = 0; side < 2; ++side) {
      if (layout_.indices) {
        if (!read_index(ends[side], ids[side])) return fail("not_index", ends[side]);
        if (ids[side] < layout_.lowest || ids[side] > layout_.highest) return fail("range", ends[side]);
      } else if (!read_integer(ends[side], ids[side])) {
        integers = false;
        if (starts_with_cell_error(ends[side])) return "missing";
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
    store(ends, ids, integers);
    for (const int column : layout_.kept) out_.cells.add(column < size ? fields[column] : std::string_view());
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
  Parsed out_;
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
    for (std::size_t k = 0; as_text && !fault && k < reader.fields.size(); ++k)
      fault = reader.fields[k].empty() || starts_with_cell_error(reader.fields[k]) ? "missing"
                                                                                   : fault_in_text(reader.fields[k]);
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
