#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "formats/sink.hpp"
#include "formats/writers.hpp"
#include "support/text.hpp"

namespace tlsim {
namespace {

void append_json(std::string& text, double x) {
  std::isfinite(x) ? append_number(text, x) : void(text += "null");
}

void append_json(std::string& text, Complex z) {
  if (!std::isfinite(z.real() + z.imag())) return void(text += "[null, null]");
  append_scientific(text += '[', z.real());
  append_scientific(text += ", ", z.imag());
  text += ']';
}

/// Lists within lists, or for no shape one value. Returns the first value after them.
template <class T>
const T* append_json(std::string& text, const T* values, std::span<const std::size_t> shape) {
  if (shape.empty()) {
    append_json(text, *values);
    return values + 1;
  }
  text += '[';
  for (std::size_t k = 0; k < shape[0]; ++k)
    values = append_json(k > 0 ? text += ", " : text, values, shape.subspan(1));
  text += ']';
  return values;
}

/// Writes as it goes, so that a large sweep is never held as text.
class JsonWriter : public FieldVisitor {
 public:
  JsonWriter(const Sink& sink, unsigned threads) : sink_(sink), threads_(threads) {}

  void begin_record() override {
    constexpr std::size_t deepest_new_line = 6;  // that of a run's poles
    open(!after_name_ && depth_ > 0 && depth_ <= deepest_new_line ? "\n{" : "{");
  }
  void name(std::string_view name) override {
    text(name);
    text_ += ": ";
    after_name_ = true;
  }
  void end_record() override { close('}'); }
  void begin_list() override { open("["); }
  void end_list() override { close(']'); }

  void none() override { next() += "null"; }
  void boolean(bool value) override { next() += value ? "true" : "false"; }
  void integer(std::size_t value) override { next() += std::to_string(value); }
  void number(double value) override { append_json(next(), value); }
  void complex(Complex value) override { append_json(next(), value); }
  void text(std::string_view value) override {
    next() += '"';
    const auto is_plain = [](char c) { return c >= ' ' && c <= '~' && c != '"' && c != '\\'; };
    const std::string_view plain(value.begin(), std::ranges::find_if_not(value, is_plain));
    text_ += plain;
    value.remove_prefix(plain.size());
    while (!value.empty()) {
      const auto [code, length, valid] = first_character(value);
      if (code == '"' || code == '\\') text_ += '\\';
      if (code < 0x20 || (code >= 0x7F && code < 0xA0) || !valid)
        text_ += fmt::format("\\u{:04x}", static_cast<unsigned>(code));
      else
        text_ += value.substr(0, length);
      value.remove_prefix(length);
    }
    text_ += '"';
  }
  void array(std::span<const double> values, std::span<const std::size_t> shape) override {
    write_array(values, shape);
  }
  void array(std::span<const Complex> values, std::span<const std::size_t> shape) override {
    write_array(values, shape);
  }

 private:
  void flush() {
    sink_(text_);
    text_.clear();
  }
  /// The text, ready for one more value.
  std::string& next() {
    if (text_.size() > 1 << 16) flush();
    if (!std::exchange(after_name_, false) && !is_first_) text_ += ", ";
    is_first_ = false;
    return text_;
  }
  void open(std::string_view bracket) {
    next() += bracket;
    is_first_ = true;
    ++depth_;
  }
  void close(char bracket) {
    text_ += bracket;
    is_first_ = false;
    if (--depth_ > 0) return;
    text_ += '\n';
    flush();
  }
  template <class T>
  void write_array(std::span<const T> values, std::span<const std::size_t> shape) {
    constexpr std::size_t worth_threads = 1000;
    if (values.size() < worth_threads) return void(append_json(next(), values.data(), shape));
    next() += '[';
    flush();
    const std::size_t row_size = values.size() / shape[0];
    write_rows(sink_, shape[0], row_size * sizeof(T) / sizeof(double), threads_,
               [&](std::string& piece, std::size_t row) {
                 append_json(piece += row == 0           ? ""
                                      : shape.size() > 1 ? ",\n"
                                                         : ", ",
                             &values[row * row_size], shape.subspan(1));
               });
    text_ += ']';
  }

  const Sink& sink_;
  unsigned threads_;
  std::string text_;
  std::size_t depth_ = 0;
  bool is_first_ = true;
  bool after_name_ = false;
};

}  // namespace

std::unique_ptr<FieldVisitor> json_writer(const Sink& sink, unsigned threads) {
  return std::make_unique<JsonWriter>(sink, threads);
}

}  // namespace tlsim
