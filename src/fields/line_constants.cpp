#include "fields/line_constants.hpp"

#include <fmt/core.h>

#include "numerics/matrix_algebra.hpp"
#include "tlsim/error.hpp"

namespace tlsim {
namespace {

Matrix<Series> symmetric_pair(const Series& first, const Series& mutual, const Series& second) {
  Matrix<Series> matrix(2);
  matrix.entries() = {first, mutual, mutual, second};
  return matrix;
}

Matrix<Series> off_diagonal_scaled(Matrix<Series> x, const Series& share) {
  for (std::size_t i = 0; i < x.size(); ++i)
    for (std::size_t k = 0; k < x.size(); ++k)
      if (i != k) x(i, k) *= share;
  return x;
}

/// Scales the off-diagonal of X = L or C⁻¹, and then each conductor so that X_ii/(X⁻¹)_ii stays. In a
/// homogeneous medium that ratio is Z_i², up to a power of the speed.
Matrix<Series> decoupled(const Matrix<Series>& x, const Series& share) {
  Matrix<Series> result = off_diagonal_scaled(x, share);
  const Matrix<Series> before = inverse(x);
  const Matrix<Series> after = inverse(result);
  Matrix<Series> scale(x.size());
  for (std::size_t i = 0; i < x.size(); ++i) scale(i, i) = sqrt(sqrt(after(i, i) / before(i, i)));
  return scale * result * scale;
}

}  // namespace

LineConstants::LineConstants(Matrix<Series> inductance, Matrix<Series> capacitance)
    : l(std::move(inductance)), c(std::move(capacitance)), r(l.size()), rs(l.size()), g(l.size()) {}

bool LineConstants::dispersive() const { return resistive() || !is_zero(g); }

bool LineConstants::resistive() const { return !is_zero(r) || !is_zero(rs); }

LineConstants single_line(const Series& impedance, const Series& speed, const Series& loss_tangent) {
  LineConstants line(Matrix<Series>(1), Matrix<Series>(1));
  line.l(0, 0) = impedance / speed;
  line.c(0, 0) = (1.0 - j * loss_tangent) / (impedance * speed);
  return line;
}

LineConstants coupled_pair(const Series& z1, const Series& z2, const Series& kappa, const Series& speed,
                           const Series& loss_tangent) {
  const Series gamma = 1.0 / sqrt((1.0 - kappa) * (1.0 + kappa));
  const Series mean = sqrt(z1 * z2);
  return {(gamma / speed) * symmetric_pair(z1, kappa * mean, z2),
          (gamma / speed * (1.0 - j * loss_tangent)) * symmetric_pair(1.0 / z1, -kappa / mean, 1.0 / z2)};
}

Matrix<double> coupling_coefficients(const LineConstants& line) {
  Matrix<double> kappa(line.conductors());
  for (std::size_t i = 0; i < kappa.size(); ++i)
    for (std::size_t k = 0; k < kappa.size(); ++k)
      if (i != k)
        kappa(i, k) = 0.0 - line.c(i, k).real() / std::sqrt(line.c(i, i).real() * line.c(k, k).real());
  return kappa;
}

double largest_coupling(const LineConstants& line) {
  const auto by_size = [](double kappa) { return std::abs(kappa); };
  const double electric = std::ranges::max(coupling_coefficients(line).entries(), {}, by_size);
  if (electric != 0) return electric;
  return -std::ranges::max(coupling_coefficients({line.c, line.l}).entries(), {}, by_size);
}

LineConstants with_coupling_scaled(LineConstants line, const Series& share) {
  line.l = decoupled(line.l, share);
  line.c = inverse(decoupled(inverse(line.c), share));
  for (Matrix<Series>* loss : {&line.r, &line.rs, &line.g}) *loss = off_diagonal_scaled(*loss, share);
  for (Relaxation& eddy : line.eddies) eddy.l = off_diagonal_scaled(eddy.l, share);
  return line;
}

void require_symmetric_definite(const Matrix<Series>& matrix, const char* name, Definiteness definiteness) {
  const Matrix<Complex> a = values_of(matrix);
  const double scale = largest_entry(a);
  for (std::size_t i = 0; i < a.size(); ++i)
    for (std::size_t k = 0; k < i; ++k)
      if (l1_norm(a(i, k) - a(k, i)) > 1e-9 * scale)
        throw InputError(
            fmt::format("the matrix {} is not symmetric: entry ({},{}) is {:g} and ({},{}) is {:g}", name,
                        k + 1, i + 1, a(k, i).real(), i + 1, k + 1, a(i, k).real()));
  const double least = eigensystem(a).values.front().real();
  if (definiteness == Definiteness::positive && !(least > 1e-14 * scale))
    throw InputError(
        fmt::format("the matrix {} is not positive definite: it has the eigenvalue {:g}", name, least));
  if (least < -1e-12 * scale)
    throw InputError(
        fmt::format("the matrix {} has the negative eigenvalue {:g}, which would be gain", name, least));
}

void require_maxwell_signs(const Matrix<Series>& capacitance) {
  for (std::size_t i = 0; i < capacitance.size(); ++i)
    for (std::size_t k = 0; k < i; ++k)
      if (capacitance(i, k).real() > 1e-12 * std::abs(capacitance(i, i).real()))
        throw InputError(
            fmt::format("the mutual capacitance ({},{}) has the wrong sign: c is the Maxwell matrix, so it "
                        "must be negative or "
                        "zero, and it is {:g}",
                        i + 1, k + 1, capacitance(i, k).real()));
}

}  // namespace tlsim
