#include "formats/sink.hpp"

#include <dragonbox/dragonbox.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <chrono>
#include <cmath>
#include <cstring>
#include <thread>
#include <vector>

#include "support/parallel.hpp"

namespace tlsim {

void append_number(std::string& text, double value) {
  std::array<char, 32> digits;
  const bool is_whole =
      std::abs(value) < 1e15 && value == std::floor(value);  // as most frequencies are, and −0
  char* const end = is_whole ? std::to_chars(digits.begin(), digits.end(), static_cast<long long>(value)).ptr
                             : std::to_chars(digits.begin(), digits.end(), value).ptr;
  text.append(digits.data(), static_cast<std::size_t>(end - digits.data()));
}

void append_scientific(std::string& text, double value) {
  if (value == 0 || !std::isfinite(value)) return append_number(text, value);
  const auto decimal = jkj::dragonbox::to_decimal(value);
  // The digits are written from the back, in two halves that do not wait for each other's divisions.
  std::array<char, 32> characters;
  char* const point = characters.data() + 20;
  constexpr std::uint32_t half = 100'000'000;
  std::array halves{static_cast<std::uint32_t>(decimal.significand % half),
                    static_cast<std::uint32_t>(decimal.significand / half)};
  static constexpr auto pairs = [] {
    std::array<std::array<char, 2>, 100> all{};
    for (std::size_t k = 0; k < all.size(); ++k)
      all[k] = {static_cast<char>('0' + k / 10), static_cast<char>('0' + k % 10)};
    return all;
  }();
  for (std::ptrdiff_t place = 2; place <= 8; place += 2)
    for (std::size_t k = 0; k < 2; halves[k++] /= 100)
      std::memcpy(point - 8 * static_cast<std::ptrdiff_t>(k) - place, pairs[halves[k] % 100].data(), 2);
  char* first = point - 17;
  *first = static_cast<char>('0' + halves[1]);
  while (*first == '0') ++first;
  const auto fraction = static_cast<int>(point - first) - 1;
  if (fraction > 0) {
    first[-1] = first[0];
    *first-- = '.';
  }
  if (decimal.is_negative) *--first = '-';
  *point = 'E';
  const char* const end = std::to_chars(point + 1, characters.end(), decimal.exponent + fraction).ptr;
  text.append(first, static_cast<std::size_t>(end - first));
}

void write_rows(const Sink& sink, std::size_t rows, std::size_t numbers_per_row, unsigned threads,
                const std::function<void(std::string&, std::size_t)>& format) {
  constexpr std::size_t numbers_per_piece = 5000;
  const std::size_t rows_per_piece = 1 + numbers_per_piece / std::max<std::size_t>(1, numbers_per_row);
  std::vector<std::string> texts(threads);
  for (std::string& text : texts) text.reserve(30 * numbers_per_piece);
  constexpr std::size_t failed = SIZE_MAX;
  std::atomic<std::size_t> turn{0};
  parallel_for((rows + rows_per_piece - 1) / rows_per_piece, threads,
               [&](std::size_t piece, unsigned worker) {
                 std::string text = std::move(texts[worker]);
                 text.clear();
                 try {
                   for (std::size_t row = piece * rows_per_piece;
                        row < std::min(rows, (piece + 1) * rows_per_piece); ++row)
                     format(text, row);
                   // Pieces are written in order. The wait is usually shorter than a sleep, so yield first.
                   for (int tries = 0; turn < piece; ++tries)
                     tries < 1000 ? std::this_thread::yield()
                                  : std::this_thread::sleep_for(std::chrono::milliseconds(1));
                   if (turn == failed) return;
                   sink(text);
                   turn.compare_exchange_strong(piece, piece + 1);
                 } catch (...) {
                   turn = failed;
                   throw;
                 }
                 texts[worker] = std::move(text);
               });
}

}  // namespace tlsim
