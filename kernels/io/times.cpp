// Numbers in text as exact times, which a double would round. trustkit/structures/times.py describes them.
#include "engines/cpu/bindings.hpp"
#include "numbers.hpp"

namespace trustkit {
namespace {

constexpr int kFractionDigits = 18;
constexpr i64 kWhole = 1'000'000'000'000'000'000;

struct Time {
  i64 whole = 0, fraction = 0;
  int digits = 0;
  bool fits = true;
};

// The cell is known to be a number, so anything but its digits, its mark and its exponent only groups them.
Time exact_time(std::string_view text, char mark) {
  while (!text.empty() && (text.front() == ' ' || text.front() == '\t')) text.remove_prefix(1);
  while (!text.empty() && (text.back() == ' ' || text.back() == '\t')) text.remove_suffix(1);
  const bool is_negative = take_sign(text);
  std::size_t end = 0;
  i64 before_mark = 0, exponent = 0;
  for (bool is_past_mark = false; end < text.size() && (text[end] | 33) != 'e'; ++end)
    is_past_mark |= text[end] == mark, before_mark += is_digit(text[end]) && !is_past_mark;
  Time time;
  time.fits = end && read_exponent(text.substr(end), exponent) && (is_digit(text[0]) || text[0] == mark);
  i64 place = before_mark + exponent;  // The next digit is worth 10^(place - 1).
  const auto append = [&](int digit) {
    time.fits &= !__builtin_mul_overflow(time.whole, 10, &time.whole);
    time.fits &= !__builtin_add_overflow(time.whole, digit, &time.whole);
  };
  for (const char c : text.substr(0, end)) {
    if (!is_digit(c)) continue;
    if (place-- > 0) append(c - '0');
    else if (c != '0' && -place <= kFractionDigits)
      time.fraction += (c - '0') * i64(kExactPowers[kFractionDigits + place]), time.digits = -place;
    // A double's seventeen digits may run on a little further. A time that small has lost too many.
    else if (c != '0') time.fits &= time.whole || time.fraction >= 1'000'000'000;
  }
  for (; place > 0 && time.whole && time.fits; --place) append(0);
  if (is_negative) time.whole = -time.whole - (time.fraction > 0), time.fraction = (kWhole - time.fraction) % kWhole;
  return time;
}

// Returns the whole parts, the fractions, their most digits, and the first cell that does not fit, or -1.
auto read_times(Array<const i64> offsets, Array<const u8> data, Array<const u8> kinds, const std::string& mark) {
  Recycled<i64> whole(kinds.size()), fraction(kinds.size());
  i64 digits = 0, unfit = -1;
  without_gil([&] {
    for (i64 k = 0; k < whole.size() && unfit < 0; ++k) {
      const i64 first = offsets.data()[k], last = offsets.data()[k + 1];
      const u8 kind = kinds.data()[k];
      const char own_mark = kind & kEither ? mark[0] : kind & kShowsComma ? ',' : '.';
      const Time time =
          exact_time({reinterpret_cast<const char*>(data.data()) + first, size_t(last - first)}, own_mark);
      whole[k] = time.whole, fraction[k] = time.fraction, digits = std::max<i64>(digits, time.digits);
      unfit = time.fits ? -1 : k;
    }
  });
  return std::tuple(to_numpy(std::move(whole)), to_numpy(std::move(fraction)), digits, unfit);
}

const Bindings bindings("times", [](nb::module_& m) {
  m.def("read_times", read_times, "offsets"_a, "data"_a, "kinds"_a, "mark"_a);
});

}  // namespace
}  // namespace trustkit
