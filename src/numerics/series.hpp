#pragma once

#include <cstdint>

#include "support/constants.hpp"
#include "tlsim/series.hpp"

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

inline Complex value_of(const Series& x) { return x.value(); }
inline Complex value_of(Complex x) { return x; }

}  // namespace tlsim
