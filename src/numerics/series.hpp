#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "support/constants.hpp"

namespace tlsim {

/// The monomials in some variables up to a total degree, by rising degree. Monomial 0 is the constant.
class Monomials {
 public:
  Monomials(std::size_t variables, int order);

  std::size_t size() const { return powers_.size(); }
  std::size_t variables() const { return powers_[0].size(); }
  int order() const { return order_; }
  std::span<const int> powers(std::size_t monomial) const { return powers_[monomial]; }
  int degree(std::size_t monomial) const;
  /// products(a)[b] is the monomial a·b. The span ends where the degree would pass the order.
  std::span<const std::uint32_t> products(std::size_t monomial) const { return products_[monomial]; }
  double value_at(std::size_t monomial, std::span<const double> point) const;

 private:
  int order_;
  std::vector<std::vector<int>> powers_;
  std::vector<std::vector<std::uint32_t>> products_;
};

/// A complex number, with its truncated Taylor series in the variables of an expansion if it depends on them.
/// Every value from a parameter to an entry of M is a Series, so one code path serves sweeps and expansions.
/// A plain number costs no allocation.
class Series {
 public:
  Series() = default;
  Series(double value) : value_(value) {}
  Series(Complex value) : value_(value) {}
  Series(std::shared_ptr<const Monomials> basis, std::vector<Complex> coefficients);
  static Series variable(const std::shared_ptr<const Monomials>& basis, std::size_t index);

  Complex value() const { return value_; }
  double real() const { return value_.real(); }
  bool varies() const { return terms_ != nullptr; }
  bool is_zero() const { return !varies() && value_ == 0.0; }
  bool is_finite() const;
  /// Only for a series that varies.
  const std::shared_ptr<const Monomials>& basis() const { return terms_->basis; }
  Complex coefficient(std::size_t monomial) const {
    return monomial == 0 ? value_ : varies() ? terms_->coefficients[monomial] : 0.0;
  }
  Complex value_at(std::span<const double> point) const;
  Series with_value(Complex value) const;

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
/// For real x. A whole exponent is exact also at x = 0.
Series pow(const Series& x, double exponent);

inline Complex value_of(const Series& x) { return x.value(); }
inline Complex value_of(Complex x) { return x; }

}  // namespace tlsim
