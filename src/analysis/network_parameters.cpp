// With g = diag(√Z0):  Z = g (1 − S)⁻¹ (1 + S) g,  and  Y = g⁻¹ (1 + S)⁻¹ (1 − S) g⁻¹.
#include <fmt/core.h>

#include <algorithm>

#include "analysis/analyses.hpp"
#include "numerics/matrix_algebra.hpp"
#include "support/text.hpp"

namespace tlsim {

MatrixSequence network_parameters(const SweepResult& sweep, std::span<const PortInfo> ports,
                                  NetworkParameter parameter, Diagnostics& remarks) {
  MatrixSequence result = sweep.s;
  if (parameter == NetworkParameter::s) return result;
  const double sign = parameter == NetworkParameter::z ? 1 : -1;
  const std::size_t n = ports.size();
  const auto one = Matrix<Complex>::identity(n);
  constexpr double largest = 1e11;  // beyond that, the rounding of S would spoil the fifth digit
  std::vector<double> missing;
  for (std::size_t point = 0; point < sweep.f.size(); ++point) {
    const std::span<Complex> entries = std::span(result.values).subspan(point * n * n, n * n);
    if (!is_finite(entries[0])) continue;
    Matrix<Complex> s(n);
    std::ranges::copy(entries, s.entries().begin());
    const Matrix<Complex> inverted = inverse(one + Complex(-sign) * s);
    const bool exists =
        std::ranges::all_of(inverted.entries(), [](Complex x) { return l1_norm(x) < largest; });
    if (!exists) missing.push_back(sweep.f[point]);
    const Matrix<Complex> normalised = inverted * (one + Complex(sign) * s);
    for (std::size_t k = 0; k < n * n; ++k)
      entries[k] = exists ? normalised.entries()[k] * std::pow(ports[k / n].z0 * ports[k % n].z0, sign / 2)
                          : Complex(not_a_number, not_a_number);
  }
  if (!missing.empty())
    remarks.push_back(
        {Severity::error,
         fmt::format("{} is infinite at {} of {} points, first at {}, as it is {}", sign > 0 ? "Z" : "Y",
                     missing.size(), sweep.f.size(), with_unit(missing[0], "Hz", 9),
                     sign > 0 ? "for ports with no path to ground" : "for ports that are shorted or tied")});
  return result;
}

}  // namespace tlsim
