// The paper's (36) to (42), corrected, in one formula. With σ = +1 if l_o ends in an open and −1 for a short:
//
//     D  = Z_f (Z_i + Z_o) cos θ + j (Z_f² + Z_i Z_o) sin θ
//     N  = σ sin θ [Z_f (Z_o − Z_i) sin ψ − j (Z_f² − Z_i Z_o) cos ψ] − Z_f (Z_i + Z_o)
//     Δf = κ² v sin θ N / (4π l D)  +  σ (Z_2 − Z_r) v sin θ cos ψ / (2π Z_r l)
#include "tlsim/closed_form.hpp"

#include "support/constants.hpp"
#include "support/range.hpp"
#include "tlsim/analyses.hpp"

namespace tlsim {

ClosedForm closed_form(const CoupledResonator& resonator, int mode) {
  const auto& [kappa, v, l_c, l_s, l_o, input_end, output_end, z_f, z_2, z_r, z_i, z_o] = resonator;
  const double l = l_c + l_s + l_o;
  require(Range::below_one_in_size, "kappa", kappa);
  require(Range::positive, "the speed", v);
  require(Range::positive, "the mode", mode);
  for (const double length : {l_c, l_s, l_o}) require(Range::non_negative, "a length", length);
  require(Range::positive, "the whole length", l);
  for (const double impedance : {z_f, z_2, z_r, z_i, z_o})
    require(Range::positive, "an impedance", impedance);

  const double f0 = v / (4 * l) * (2.0 * mode - (input_end == output_end ? 0 : 1));
  const double theta = 2 * pi * f0 * l_c / v;
  const double psi = 2 * pi * f0 * (l_c + 2 * l_o) / v;
  const double sigma = output_end == Termination::open ? 1 : -1;
  using std::cos, std::sin;
  const Complex d = z_f * (z_i + z_o) * cos(theta) + j * (z_f * z_f + z_i * z_o) * sin(theta);
  const Complex n =
      sigma * sin(theta) * (z_f * (z_o - z_i) * sin(psi) - j * (z_f * z_f - z_i * z_o) * cos(psi)) -
      z_f * (z_i + z_o);
  const Complex pole = f0 + kappa * kappa * v * sin(theta) * n / (4 * pi * l * d) +
                       sigma * (z_2 - z_r) * v * sin(theta) * cos(psi) / (2 * pi * z_r * l);
  return {f0, theta, psi, pole.real(), quality_factor(pole)};
}

}  // namespace tlsim
