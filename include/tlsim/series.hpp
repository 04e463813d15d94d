#pragma once

#include <complex>
#include <limits>
#include <memory>
#include <span>
#include <vector>

namespace tlsim {

using Complex = std::complex<double>;
inline constexpr double infinity = std::numeric_limits<double>::infinity();

class Monomials;

/// A number that may carry its truncated Taylor series. Every value from a parameter to an entry of M is one,
/// so the same code serves sweeps and expansions. Compute with it as with a double; a plain number costs no
/// allocation. real() drops the series, and with it what an expansion would learn.
class Series {
 public:
  Series() = default;
  Series(double value) : value_(value) {}
  Series(Complex value) : value_(value) {}

  Complex value() const { return value_; }
  double real() const { return value_.real(); }
  /// Whether it depends on a variable of an expansion.
  bool varies() const { return terms_ != nullptr; }
  bool is_zero() const { return !varies() && value_ == 0.0; }
  bool is_finite() const;

  friend Series operator+(const Series& a, const Series& b) {
    return a.varies() || b.varies() ? sum(a, b) : Series(a.value_ + b.value_);
  }
  friend Series operator*(const Series& a, const Series& b) {
    return a.varies() || b.varies() ? product(a, b) : Series(a.value_ * b.value_);
  }
  friend Series operator/(const Series& a, const Series& b) {
    return a.varies() || b.varies() ? quotient(a, b) : Series(a.value_ / b.value_);
  }
  friend Series operator-(const Series& a) { return a.varies() ? product(a, -1.0) : Series(0.0 - a.value_); }
  friend Series operator-(const Series& a, const Series& b) { return a + -b; }
  Series& operator+=(const Series& other) { return *this = *this + other; }
  Series& operator-=(const Series& other) { return *this = *this - other; }
  Series& operator*=(const Series& other) { return *this = *this * other; }

  // The terms, for the library's own use. Only a series that varies has a basis.
  Series(std::shared_ptr<const Monomials> basis, std::vector<Complex> coefficients);
  static Series variable(const std::shared_ptr<const Monomials>& basis, std::size_t index);
  const std::shared_ptr<const Monomials>& basis() const { return terms_->basis; }
  Complex coefficient(std::size_t monomial) const {
    return monomial == 0 ? value_ : varies() ? terms_->coefficients[monomial] : 0.0;
  }
  Complex value_at(std::span<const double> point) const;
  Series with_value(Complex value) const;

 private:
  struct Terms {
    std::shared_ptr<const Monomials> basis;
    std::vector<Complex> coefficients;
  };
  static Series sum(const Series& a, const Series& b);
  static Series product(const Series& a, const Series& b);
  static Series quotient(const Series& a, const Series& b);

  Complex value_;
  std::shared_ptr<const Terms> terms_;
};

Series exp(const Series& x);
Series log(const Series& x);
Series sqrt(const Series& x);
/// These are for real x. A whole exponent is exact also at x = 0.
Series sin(const Series& x);
Series cos(const Series& x);
Series pow(const Series& x, double exponent);

}  // namespace tlsim
