#include "formats/sink.hpp"

#include <dragonbox/dragonbox_to_chars.h>
#include <fmt/compile.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <thread>
#include <vector>

#include "support/parallel.hpp"

namespace tlsim {

void append_number(std::string& text, double value) {
  std::array<char, 32> digits;
  const bool is_whole =
      std::abs(value) < 1e15 && value == std::floor(value);  // as most frequencies are, and −0
  const char* end = is_whole ? fmt::format_to(digits.data(), FMT_COMPILE("{}"), static_cast<long long>(value))
                             : fmt::format_to(digits.data(), FMT_COMPILE("{}"), value);
  text.append(digits.data(), static_cast<std::size_t>(end - digits.data()));
}

void append_scientific(std::string& text, double value) {
  std::array<char, 32> digits;
  const char* end = jkj::dragonbox::to_chars_n(value + 0.0, digits.data());
  text.append(digits.data(), static_cast<std::size_t>(end - digits.data()));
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
                   // A turn usually comes sooner than a sleeping thread would wake.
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
