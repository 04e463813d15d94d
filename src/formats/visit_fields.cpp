// Walks the descriptions of a report, for a FieldVisitor.
#include "report/descriptions.hpp"
#include "tlsim/design.hpp"
#include "tlsim/formats.hpp"

namespace tlsim::descriptions {
namespace {

class Walk {
 public:
  explicit Walk(FieldVisitor& visitor) : visitor_(visitor) {}

  template <class T>
  void operator()(std::string_view name, const T& member, const Column& /*column*/ = {}) {
    visitor_.name(name);
    value(member);
  }
  void added(std::string_view name, const auto& member) { (*this)(name, member); }
  template <class T>
  void if_any(std::string_view name, const std::optional<T>& member) {
    if (member) (*this)(name, *member);
  }
  template <class T>
  void if_any(std::string_view name, const std::vector<T>& member) {
    if (!member.empty()) (*this)(name, member);
  }

  void document(const auto& whole) {
    record([&] {
      (*this)("tlsim", std::string_view(version()));
      fields(*this, whole);
    });
  }

 private:
  void record(const auto& content) {
    visitor_.begin_record();
    content();
    visitor_.end_record();
  }
  template <class T>
  void array(const std::vector<T>& values, std::initializer_list<std::size_t> shape) {
    visitor_.array(values, shape);
  }

  void value(const std::vector<double>& values) { array(values, {values.size()}); }
  void value(const std::vector<Complex>& values) { array(values, {values.size()}); }
  void value(const Matrix<double>& matrix) { array(matrix.entries(), {matrix.size(), matrix.size()}); }
  void value(const MatrixSequence& s) {
    array(s.values, {s.values.size() / (s.size * s.size), s.size, s.size});
  }
  void value(const std::vector<std::vector<double>>& rows) {
    std::vector<double> all;
    for (const std::vector<double>& row : rows) all.insert(all.end(), row.begin(), row.end());
    array(all, {rows.size(), rows.empty() ? 0 : rows[0].size()});
  }
  void value(const std::vector<MatrixResult::Entry>& entries) {
    std::vector<double> all;
    for (const auto& [row, column, entry] : entries)
      all.insert(all.end(),
                 {static_cast<double>(row), static_cast<double>(column), entry.real(), entry.imag()});
    array(all, {entries.size(), 4});
  }
  void value(const std::vector<NamedValue>& named) {
    record([&] {
      for (const auto& [name, number] : named) (*this)(name, number);
    });
  }
  void value(const std::vector<AcResult::Curve>& curves) {
    record([&] {
      for (const AcResult::Curve& curve : curves)
        std::visit([&](const auto& values) { (*this)(curve.name, values); }, curve.values);
    });
  }
  void value(const Result& result) {
    record([&] {
      (*this)("kind", result.kind());
      if (std::holds_alternative<NoResult>(result)) (*this)("failed", true);
      std::visit([&](const auto& held) { fields(*this, held); }, result);
      if_any("remarks", result.remarks());
    });
  }
  template <class T>
  void value(const std::optional<T>& x) {
    x ? value(*x) : visitor_.none();
  }
  template <class T>
  void value(const std::vector<T>& items) {
    visitor_.begin_list();
    for (const T& item : items) value(item);
    visitor_.end_list();
  }
  template <class T>
  void value(const T& x) {
    if constexpr (Is<T, bool>)
      visitor_.boolean(x);
    else if constexpr (std::is_integral_v<T>)
      visitor_.integer(static_cast<std::size_t>(x));
    else if constexpr (Is<T, double>)
      visitor_.number(x);
    else if constexpr (Is<T, Complex>)
      visitor_.complex(x);
    else if constexpr (std::is_convertible_v<T, std::string_view>)
      visitor_.text(x);
    else if constexpr (std::is_enum_v<T>)
      visitor_.text(names_of(x)[static_cast<std::size_t>(x)]);
    else
      record([&] { fields(*this, x); });
  }

  FieldVisitor& visitor_;
};

}  // namespace
}  // namespace tlsim::descriptions

void tlsim::visit_fields(const Report& report, FieldVisitor& visitor) {
  descriptions::Walk(visitor).document(report);
}
void tlsim::visit_fields(const FitReport& report, FieldVisitor& visitor) {
  visit_fields(FitBatch{{report}}, visitor);
}
void tlsim::visit_fields(const FitBatch& batch, FieldVisitor& visitor) {
  descriptions::Walk(visitor).document(batch);
}
