#pragma once

#include "fields/layout/integrals/quadrature.hpp"
#include "fields/layout/integrals/truncation.hpp"
#include "fields/layout/kernels/polynomials.hpp"

namespace tlsim::layout {

/// Calls visit(z, weights) at the points of a product rule on a cell. The weights are those of its first
/// moments, as [along][across], so that the sum of weights · f(z) gives the moments of f.
template <class Visit>
void for_each_point(const CellShape& cell, Orders moments, const Rule& by_xi, PlainRule by_t, Visit visit) {
  std::array<double, most_moments> p{}, q{};
  std::array<double, most_moments * most_moments>
      weights;  // NOLINT(*-member-init): it is filled as far as it is used.
  for (std::size_t k = 0; k < by_t.count; ++k) {
    const CircularArc line = cell.line(by_t.nodes[k] * by_t.nodes[k]);
    polynomials_across(by_t.nodes[k], 1.0, moments.across, q.data());
    for (std::size_t i = 0; i < by_xi.nodes.size(); ++i) {
      const double xi = by_xi.nodes[i],
                   weight = by_t.weights[k] * by_xi.weights[i] / length({1, line.bulge * xi});
      polynomials_along(xi, 1.0, moments.along, p.data());
      for (std::size_t a = 0, m = 0; a < moments.along; ++a)
        for (std::size_t b = 0; b < moments.across; ++b) weights[m++] = weight * p[a] * q[b];
      visit(line.at(xi), std::span<const double>(weights).first(count_of(moments)));
    }
  }
}

}  // namespace tlsim::layout
