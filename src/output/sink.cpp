#include "output/sink.hpp"

#include <dragonbox/dragonbox_to_chars.h>
#include <fmt/compile.h>

#include <algorithm>
#include <array>
#include <condition_variable>
#include <mutex>
#include <vector>

#include "support/parallel.hpp"

namespace tlsim {

void append_number(std::string& text, double value) {
  std::array<char, 32> digits;
  const char* end = fmt::format_to(digits.data(), FMT_COMPILE("{}"), value + 0.0);  // the sum turns −0 into 0
  text.append(digits.data(), static_cast<std::size_t>(end - digits.data()));
}

void append_scientific(std::string& text, double value) {
  std::array<char, 32> digits;
  const char* end = jkj::dragonbox::to_chars_n(value + 0.0, digits.data());
  text.append(digits.data(), static_cast<std::size_t>(end - digits.data()));
}

void write_rows(const Sink& sink, std::size_t rows, std::size_t numbers_per_row, unsigned threads,
                const std::function<void(std::string&, std::size_t)>& format) {
  constexpr std::size_t numbers_per_piece = 4000;
  const std::size_t rows_per_piece = 1 + numbers_per_piece / std::max<std::size_t>(1, numbers_per_row);
  std::vector<std::string> texts(threads);
  std::mutex mutex;
  std::condition_variable turn_passed;
  std::size_t turn = 0;
  bool failed = false;
  parallel_for((rows + rows_per_piece - 1) / rows_per_piece, threads,
               [&](std::size_t piece, unsigned worker) {
                 std::string text = std::move(texts[worker]);
                 text.clear();
                 std::unique_lock lock(mutex, std::defer_lock);
                 try {
                   for (std::size_t row = piece * rows_per_piece;
                        row < std::min(rows, (piece + 1) * rows_per_piece); ++row)
                     format(text, row);
                   lock.lock();
                   turn_passed.wait(lock, [&] { return turn == piece || failed; });
                   if (!failed) sink(text);
                   ++turn;
                 } catch (...) {
                   if (!lock) lock.lock();
                   failed = true;
                   turn_passed.notify_all();
                   throw;
                 }
                 lock.unlock();
                 turn_passed.notify_all();
                 texts[worker] = std::move(text);
               });
}

}  // namespace tlsim
