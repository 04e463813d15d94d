#include "analysis/analyses.hpp"
#include "numerics/matrix_algebra.hpp"

namespace tlsim {

template <>
void check(const Network& /*network*/, const CrossSectionRequest& /*request*/) {}

template <>
CrossSectionResult analyse(const Context& /*context*/, const CrossSectionRequest& request,
                           Diagnostics& remarks) {
  const LineConstants& line = request.section.model()->constants;
  remarks = request.section.model()->remarks;
  CrossSectionResult result;
  result.model = request.name;
  result.l = real_part(values_of(line.l));
  result.c = real_part(values_of(line.c));
  result.kappa = coupling_coefficients(line);
  result.geometry = request.section.model()->geometry;
  result.participation = request.section.model()->participation;
  if (!line.kinetic_fraction.empty()) result.kinetic_fraction = line.kinetic_fraction;

  // The modes are those of the line without its loss.
  const Modes<Complex> modes = modes_at({as_series(result.l), as_series(result.c)}, 1.0);
  const Matrix<Complex> impedance = inverse(modes.admittance);
  result.z = real_part(0.5 * (impedance + adjoint(impedance)));
  // Where all speeds are equal, any vector is a mode, and those that diagonalise Z are the natural ones.
  const bool one_speed = std::abs(modes.slowness.back() / modes.slowness.front() - 1.0) < 1e-7;
  const std::vector<Complex> eigenvalues = eigensystem(impedance).values;
  for (std::size_t m = 0; m < line.conductors(); ++m) {
    Complex power = 0;  // V†I, for a V of unit length
    for (std::size_t i = 0; i < line.conductors(); ++i)
      power += std::conj(modes.voltage(i, m)) * modes.current(i, m);
    result.mode_impedances.push_back(one_speed ? eigenvalues[m].real() : 1 / power.real());
    result.mode_eps_eff.push_back(std::norm(c0 * modes.slowness[m]));
  }
  return result;
}

}  // namespace tlsim
