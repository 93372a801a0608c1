// Reads every field of a line, for the formats whose lines are not one edge each, and for a survey of the columns.
#include "cells.hpp"
#include "fields.hpp"
#include "keys.hpp"
#include "parse.hpp"

namespace trustkit {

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

std::vector<i64> sample_keys(std::string_view text, const Layout& layout, i64 gap) {
  FieldReader reader(text, layout.delimiter, layout.comment_marks, layout.quotes);
  std::vector<i64> keys;
  while (reader.at < reader.end) {
    const auto line = reader.next();
    if (line == FieldReader::kStrayQuote) reader.finish_line();
    if (line != FieldReader::kRow || reader.fields.empty()) continue;
    for (const std::size_t column : layout.kept)
      keys.push_back(column < reader.fields.size() ? key_of(reader.fields[column]) : kNoKey);
    if (!gap) continue;
    const i64 uneven = gap / 2 + keys.size() * 2654435761u % 1000003 % gap;  // Even steps could follow a period.
    reader.at += std::min<i64>(uneven, reader.end - reader.at), reader.finish_line();
  }
  return keys;
}

}  // namespace trustkit
