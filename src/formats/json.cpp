#include <fmt/core.h>

#include <utility>

#include "formats/json_schema.hpp"
#include "formats/writers.hpp"
#include "support/text.hpp"

namespace tlsim {
namespace {

/// Writes as it goes, so that a large sweep is never held as text.
class JsonWriter {
 public:
  JsonWriter(const Sink& sink, unsigned threads) : sink_(sink), threads_(threads) {}

  template <class T>
  void operator()(std::string_view name, const T& member) {
    separate();
    value(name);
    text_ += ": ";
    value(member);
  }
  template <class T>
  void if_any(std::string_view name, const std::optional<T>& member) {
    if (member) (*this)(name, *member);
  }
  template <class T>
  void if_any(std::string_view name, const std::vector<T>& member) {
    if (!member.empty()) (*this)(name, member);
  }

  template <class Content>
  void document(Content content) {
    enclosed('{', '}', [&] {
      (*this)("tlsim", std::string_view(TLSIM_VERSION));
      content();
    });
    text_ += '\n';
    flush();
  }

 private:
  void flush() {
    sink_(text_);
    text_.clear();
  }
  void separate() {
    if (text_.size() > 1 << 16) flush();
    if (!std::exchange(first_, false)) text_ += ", ";
  }
  template <class Content>
  void enclosed(char open, char close, Content content) {
    text_ += open;
    first_ = true;
    content();
    first_ = false;
    text_ += close;
  }
  template <class Item>
  void list(std::size_t size, Item item) {
    enclosed('[', ']', [&] {
      for (std::size_t k = 0; k < size; ++k) {
        separate();
        item(k);
      }
    });
  }

  void value(double x) { std::isfinite(x) ? append_number(text_, x) : void(text_ += "null"); }
  void value(Complex z) {
    list(2, [&](std::size_t part) { value(part == 0 ? z.real() : z.imag()); });
  }
  void value(bool truth) { text_ += truth ? "true" : "false"; }
  void value(int n) { text_ += std::to_string(n); }
  void value(std::size_t n) { text_ += std::to_string(n); }
  void value(const std::string& text) { value(std::string_view(text)); }
  void value(std::string_view text) {
    text_ += '"';
    while (!text.empty()) {
      const auto [code, length, valid] = first_character(text);
      if (code == '"' || code == '\\') text_ += '\\';
      if (code < 0x20 || (code >= 0x7F && code < 0xA0) || !valid)
        text_ += fmt::format("\\u{:04x}", static_cast<unsigned>(code));
      else
        text_ += text.substr(0, length);
      text.remove_prefix(length);
    }
    text_ += '"';
  }
  template <class T>
  void value(const std::optional<T>& x) {
    x ? value(*x) : void(text_ += "null");
  }
  template <class T>
  void value(const std::vector<T>& items) {
    list(items.size(), [&](std::size_t k) {
      if constexpr (Is<T, Run> || Is<T, Analysis> || Is<T, Pole> || Is<T, MonteCarloSummary>) text_ += '\n';
      value(items[k]);
    });
  }
  void value(const std::vector<NamedValue>& named) {
    enclosed('{', '}', [&] {
      for (const auto& [name, number] : named) (*this)(name, number);
    });
  }
  void value(const std::vector<AcResult::Curve>& curves) {
    enclosed('{', '}', [&] {
      for (const AcResult::Curve& curve : curves)
        std::visit([&](const auto& values) { (*this)(curve.name, values); }, curve.values);
    });
  }
  void value(const Matrix<double>& matrix) {
    list(matrix.size(), [&](std::size_t row) {
      list(matrix.size(), [&](std::size_t column) { value(matrix(row, column)); });
    });
  }
  void value(const MatrixResult::Entry& entry) {
    value(std::vector{static_cast<double>(entry.row), static_cast<double>(entry.column), entry.value.real(),
                      entry.value.imag()});
  }
  void value(const MatrixSequence& s) {
    text_ += '[';
    flush();
    write_rows(sink_, s.values.size() / (s.size * s.size), 2 * s.size * s.size, threads_,
               [&](std::string& text, std::size_t point) {
                 text += point == 0 ? "\n[" : ",\n[";
                 for (std::size_t row = 0; row < s.size; ++row) {
                   for (std::size_t column = 0; column < s.size; ++column) {
                     append_scientific(text += column > 0 ? ", ["
                                               : row > 0  ? ", [["
                                                          : "[[",
                                       s.at(point, row, column).real());
                     append_scientific(text += ", ", s.at(point, row, column).imag());
                     text += ']';
                   }
                   text += ']';
                 }
                 text += ']';
               });
    text_ += ']';
  }
  void value(const Analysis& analysis) {
    enclosed('{', '}', [&] {
      (*this)("kind", analysis.kind());
      if (std::holds_alternative<NoResult>(analysis.result)) (*this)("failed", true);
      std::visit([&](const auto& result) { fields(*this, result); }, analysis.result);
      if_any("remarks", analysis.remarks);
    });
  }
  void value(const Resonance& resonance) {
    const auto estimate = [&](const std::string& name, const std::optional<Estimate>& known) {
      if (!known) return;
      (*this)(name, known->value);
      (*this)(name + "_err", known->error);
    };
    enclosed('{', '}', [&] {
      estimate("f", resonance.f);
      estimate("q", resonance.q);
      estimate("q_ext", resonance.q_ext);
      estimate("q_int", resonance.q_int);
      if_any("q_int_at_least", resonance.q_int_at_least);
      estimate("phi", resonance.phi);
      estimate("delay", resonance.delay);
      (*this)("trusted", resonance.doubt == FitDoubt::none);
    });
  }
  template <class T>
  void value(const T& x) {
    if constexpr (std::is_enum_v<T>)
      value(enum_names(x)[static_cast<std::size_t>(x)]);
    else
      enclosed('{', '}', [&] { fields(*this, x); });
  }

  const Sink& sink_;
  unsigned threads_;
  std::string text_;
  bool first_ = true;
};

}  // namespace

void write_json(const Report& report, const Sink& sink, unsigned threads) {
  JsonWriter writer(sink, threads);
  writer.document([&] { fields(writer, report); });
}

void write_json(const FitReport& report, const Sink& sink) {
  Remarks remarks;
  for (const auto& [severity, text] : report.result.messages) remarks.push_back({severity, text});
  JsonWriter writer(sink, 1);
  writer.document([&] {
    writer("resonances", report.result.resonances);
    writer.if_any("remarks", remarks);
  });
}

}  // namespace tlsim
