// Lets the parser pass over rows that plainly fail a condition. Python judges the rest, and has the rules.
#pragma once

#include "numbers.hpp"
#include "parse.hpp"

namespace trustkit {

class Sieve {
 public:
  Sieve(const std::vector<Bounds>& bounds, std::string_view text)
      : bounds_(bounds), text_(text), kinds_seen_(bounds.size()) {}

  // A row with the first cell of some kind stays, since Python learns a column's type and notation from those.
  template <class Cell>
  bool rejects(Cell cell, const char* row) {
    if (row == last_kept_) return false;  // A slower reader has taken it over.
    bool is_outside = false, is_new = false;
    for (std::size_t k = 0; k < bounds_.size(); ++k) {
      u8 kind = 0;
      is_outside |= lies_outside(cell(bounds_[k].column), bounds_[k], kind);
      is_new |= (kind & ~kinds_seen_[k]) != 0;
      kinds_seen_[k] |= kind;
    }
    if (is_outside && !is_new) return true;
    return last_kept_ = row, false;
  }

 private:
  bool lies_outside(std::string_view cell, const Bounds& bounds, u8& kind) const {
    if (bounds.kind == 'n') {
      // A cell that had doubled quotes lies outside the text.
      const std::string_view around =
          cell.data() >= text_.data() && cell.data() < text_.data() + text_.size() ? text_ : cell;
      const Number number = read_number(cell, '.', around.data() + around.size());
      kind = number.kind;
      return (kind & (kPlain | kShowsPoint)) && (number.value < bounds.lowest || number.value > bounds.highest);
    }
    const bool is_date = bounds.kind == 'd';
    kind = is_date ? cell.size() >= 10 && is_digit(cell[0]) && cell[4] == '-' && cell[7] == '-' && is_digit(cell[9])
                   : cell.size() > 0 && cell[0] >= 'A';
    if (!kind || !is_date) return kind && cell != bounds.first;
    return is_earlier(cell.data(), bounds.first.data()) | is_earlier(bounds.last.data(), cell.data());
  }

  // Dates compare as their bytes do, and so as big-endian words. The dashes are left out.
  static bool is_earlier(const char* a, const char* b) {
    const auto key = [](const char* date) {
      char bytes[8] = {date[0], date[1], date[2], date[3], date[5], date[6], date[8], date[9]};
      u64 word;
      std::memcpy(&word, bytes, 8);
      return __builtin_bswap64(word);
    };
    return key(a) < key(b);
  }

  const std::vector<Bounds>& bounds_;
  const std::string_view text_;
  std::vector<u8> kinds_seen_;
  const char* last_kept_ = nullptr;
};

}  // namespace trustkit
