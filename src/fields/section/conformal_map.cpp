// The Schwarz–Christoffel map of a half-plane bounded by n strips and two ground planes has the derivative
//
//     w′(z) = P(z) / √Π(z − edge),
//
// with P any real polynomial of degree n − 1. Its integral over a gap is the step in potential there, and its
// integral over a strip is the charge. Both are linear in P, so n independent polynomials give the Maxwell
// matrix by one linear solve.

#include <algorithm>
#include <boost/math/quadrature/gauss.hpp>
#include <cmath>
#include <vector>

#include "fields/section/field_solver.hpp"

namespace tlsim::coplanar {
namespace {

/// Exact to rounding on the panels of unit length used below.
using GaussRule = boost::math::quadrature::gauss<double, 20>;

/// Each edge's position from one of them. Summing outwards keeps the digits of a narrow width far from x = 0.
std::vector<double> edges_seen_from(std::span<const double> widths, std::size_t origin) {
  std::vector<double> edges(widths.size() + 1);
  for (std::size_t i = origin; i < widths.size(); ++i) edges[i + 1] = edges[i] + widths[i];
  for (std::size_t i = origin; i > 0; --i) edges[i - 1] = edges[i] - widths[i - 1];
  return edges;
}

/// Adds weight · P_k(x) / √|Π(x − edge)| to sums[k]. P_k vanishes at the centre of every gap but the two
/// beside strip k. That is nearly the field of strip k alone, so the linear system is well conditioned.
void add_fields(std::span<const double> edges, double x, double weight, std::span<double> sums) {
  const auto centre = [&](std::size_t gap) { return (edges[2 * gap] + edges[2 * gap + 1]) / 2; };
  for (std::size_t gap = 0; gap <= sums.size(); ++gap) {
    weight *= (x - centre(gap)) / std::sqrt(std::abs((x - edges[2 * gap]) * (x - edges[2 * gap + 1])));
  }
  for (std::size_t k = 0; k < sums.size(); ++k) {
    sums[k] += weight * (centre(k + 1) - centre(k)) / ((x - centre(k)) * (x - centre(k + 1)));
  }
}

/// Adds the integrals from an edge at x = 0 to x = end. The substitution |x| = δ sinh² t removes the roots of
/// this edge and of one at a distance δ behind it, and keeps all further ones π/2 off the real axis.
void integrate_from_edge(std::span<const double> edges, double end, double delta, std::span<double> sums) {
  const double range = std::asinh(std::sqrt(std::abs(end) / delta));
  const int panels = static_cast<int>(std::ceil(range));
  const double half_panel = range / (2 * panels);
  for (int panel = 0; panel < panels; ++panel) {
    for (std::size_t node = 0; node < GaussRule::abscissa().size(); ++node) {
      for (const double side : {-1.0, 1.0}) {
        const double t = half_panel * (2 * panel + 1 + side * GaussRule::abscissa()[node]);
        const double sinh = std::sinh(t);
        const double dx = 2 * delta * sinh * std::cosh(t) * half_panel * GaussRule::weights()[node];
        add_fields(edges, std::copysign(delta * sinh * sinh, end), dx, sums);
      }
    }
  }
}

/// The integral of each polynomial's field over one gap or strip.
VectorXd integrate_over(std::span<const double> widths, std::size_t interval) {
  const double width = widths[interval];
  const double before = interval > 0 ? std::min(width, widths[interval - 1]) : width;
  const double after = interval + 1 < widths.size() ? std::min(width, widths[interval + 1]) : width;
  std::vector<double> sums(widths.size() / 2);
  integrate_from_edge(edges_seen_from(widths, interval), width / 2, before, sums);
  integrate_from_edge(edges_seen_from(widths, interval + 1), -width / 2, after, sums);
  return VectorXd::Map(sums.data(), std::ssize(sums));
}

}  // namespace

FieldSolution map_half_space(std::span<const double> widths) {
  const Eigen::Index strips = std::ssize(widths) / 2;
  MatrixXd potentials(strips, strips);  // a row for each polynomial, a column for each strip
  MatrixXd charges(strips, strips);
  VectorXd potential = VectorXd::Zero(strips);
  for (Eigen::Index strip = 0; strip < strips; ++strip) {
    const double sign = strip % 2 == 0 ? 1 : -1;  // the root turns by 90° at each edge
    const auto gap = static_cast<std::size_t>(2 * strip);
    potentials.col(strip) = potential += sign * integrate_over(widths, gap);
    charges.col(strip) = sign * integrate_over(widths, gap + 1);
  }
  // Nothing above imposes reciprocity, so the lack of it measures the error.
  const MatrixXd maxwell = solve_dense(potentials, charges);
  return {symmetrised(maxwell),
          {},
          std::max(epsilon, relative_difference(maxwell, maxwell.transpose(), maxwell))};
}

}  // namespace tlsim::coplanar
