// Checks lines of text before cuDF parses them. Its CSV parser turns bad cells into numbers without a
// word, so it is given only chunks whose every line it must read as kernels/io/parse.cpp would.
#include "engines/gpu/warp.cuh"

using u8 = unsigned char;

// The flags in Findings of engines/gpu/ingest.py.
enum Finding : u32 { kOddLine = 1, kTextId = 2, kWideId = 4, kFraction = 8 };

struct LineRules {
  i32 separator, on_blanks;  // whether the separator stands for runs of blanks
  i32 fields, fewest_filled, source, target;
  i32 watched;                // The host counts the zeros and blanks in this field. It is -1 if there is none.
  u64 low_marks, high_marks;  // a bit for each ASCII byte that starts a comment
  u64 kept, wholes;           // a bit for each field that must be a number, and for each that must be an integer

  __device__ bool starts_comment(u32 byte) const {
    return byte < 128 && (byte < 64 ? low_marks : high_marks) >> byte % 64 & 1;
  }
};

struct Field {
  u32 length = 0, digits = 0, first = 0, second = 0, last = 0, points = 0, decimals = 0;
  bool has_letter = false, is_nonzero = false;  // A digit after a letter is an exponent's.

  __device__ void add(u32 byte) {
    if (length == 0) first = byte;
    if (length == 1) second = byte;
    ++length, digits += byte - '0' < 10, last = byte;
    decimals += points, points += byte == '.';
    has_letter |= byte > '9', is_nonzero |= !has_letter && byte - '1' < 9;
  }

  // The host trims spaces, no-break spaces and byte-order marks, and stops at a remark or a dictionary.
  __device__ bool is_odd() const {
    return first == ' ' || last == ' ' || first == 0xc2 || last == 0xa0 || first == 0xef || first == '#' ||
           first == '{';
  }

  // An integer is one that prints back exactly as written.
  __device__ u32 as_id() const {
    if (!length) return kOddLine;
    const bool negative = first == '-';
    const bool is_integer =
        digits && digits + negative == length && (negative ? second != '0' : first != '0' || length == 1);
    return !is_integer || digits > 18 ? kTextId : digits > 9 ? kWideId : 0;
  }

  // Nanoseconds since 1970 have 19 digits.
  __device__ u32 as_whole() const {
    return as_id() & ~kWideId && !(digits == 19 && length == 19 && first - '1' < 8) ? kOddLine : 0;
  }

  // A double holds such an integer exactly, and such a fraction closely enough for its digits to be recovered.
  __device__ u32 as_value() const {
    const u32 whole = digits - decimals;
    if (!points) return digits > 15 || as_id() & (kOddLine | kTextId) ? kOddLine : 0;
    const bool is_plain = points == 1 && digits + 1 + (first == '-') == length;
    return is_plain && whole - 1 < 8 && decimals - 1 < 6 ? kFraction : kOddLine;
  }
};

__device__ inline u32 check_line(Global<const u8> text, i64 at, i64 size, const LineRules& rules, u32& rows) {
  if (rules.starts_comment(text[at])) return kOddLine;
  u32 found = 0, fields = 0, filled = 0;
  for (Field field;; ++at) {
    const u32 byte = at < size ? text[at] : '\n';
    const bool ends_line = byte == '\n' || (byte == '\r' && at + 1 < size && text[at + 1] == '\n');
    if (!ends_line && byte != rules.separator) {
      if (byte < ' ' || byte == '"' || (byte == ' ' && rules.on_blanks)) return kOddLine;
      field.add(byte);
      continue;
    }
    if (ends_line && !fields && !field.length) return 0;
    if (field.is_odd() || (rules.on_blanks && !field.length)) return kOddLine;
    if (fields == rules.source || fields == rules.target) found |= field.as_id();
    if (fields == rules.watched && !field.is_nonzero) return kOddLine;
    if (fields < 64 && rules.kept >> fields & 1)
      found |= rules.wholes >> fields & 1 ? field.as_whole() : field.as_value();
    ++fields;
    if (field.length) filled = fields;
    if (ends_line) break;
    field = {};
  }
  ++rows;
  return fields == rules.fields && filled >= rules.fewest_filled ? found : kOddLine;
}

// A thread takes the lines that start in its few bytes. `totals` gets the lines, the rows and the findings.
// Asking for only a few resident blocks keeps the compiler from spilling to fit them all.
__global__ void __launch_bounds__(kIndexThreads, 4)
    check_lines(Global<const u8> text, i64 size, i32 separator, i32 on_blanks, i32 fields, i32 fewest_filled,
                i32 source, i32 target, i32 watched, u64 low_marks, u64 high_marks, u64 kept, u64 wholes,
                Global<u64> totals) {
  const LineRules rules{separator, on_blanks, fields,     fewest_filled, source, target,
                        watched,   low_marks, high_marks, kept,          wholes};
  u32 lines = 0, rows = 0, found = 0;
  for (i64 first = thread_in_grid() * kCheckedBytes; first < size; first += threads_in_grid() * kCheckedBytes) {
    // The starts are found first, so that the lanes then go through their lines together.
    u32 starts = 0;
    for (int k = 0; k < kCheckedBytes && first + k < size; ++k)
      starts |= u32(first + k == 0 || text[first + k - 1] == '\n') << k;
    lines += __popc(starts);
    for (; starts; starts &= starts - 1) found |= check_line(text, first + __ffs(starts) - 1, size, rules, rows);
  }
  add_to_total(totals, lines);
  add_to_total(totals + 1, rows);
  u32 any_found = 0;
  for (u32 finding = 1; finding <= kFraction; finding *= 2) any_found |= any_lane(found & finding) * finding;
  if (any_found && lane() == 0) atomicOr(&totals[2], u64(any_found));
}
