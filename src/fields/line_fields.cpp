#include "fields/line_fields.hpp"

#include <array>

#include "numerics/matrix_algebra.hpp"
#include "support/limits.hpp"

namespace tlsim {
namespace {

/// The mean of exp(−x) on the way from x = a to b, given the values at both ends.
Complex mean_exponential(Complex a, Complex b, Complex at_a, Complex at_b) {
  const Complex d = b - a;
  if (l1_norm(d) > 1e-2) return (at_a - at_b) * std::conj(d) / std::norm(d);
  return at_a * (1.0 - d * (1 / 2. - d * (1 / 6. - d * (1 / 24. - d * (1 / 120. - d / 720.)))));
}

}  // namespace

LineFields::LineFields(const LineModel& model, Complex f) {
  const LineConstants& line = model.constants;
  Matrix<Complex> current;
  if (model.fixed_modes) {
    voltage_ = values_of(model.fixed_modes->voltage);
    current = values_of(model.fixed_modes->current);
    for (const Series& slowness : model.fixed_modes->slowness)
      gamma_.push_back(2 * pi * j * f * slowness.value());
  } else {
    Modes<Complex> modes = modes_at(line, f);
    voltage_ = std::move(modes.voltage);
    current = std::move(modes.current);
    to_modes_ = std::move(modes.amplitude);
    for (const Complex slowness : modes.slowness) gamma_.push_back(2 * pi * j * f * slowness);
  }
  const Matrix<Complex> c = line.c.map([](const Series& x) { return Complex(x.real()); });
  const Matrix<Complex> dielectric_loss =
      line.c.map([&](const Series& x) { return Complex(-2 * pi * f.real() * x.value().imag()); });
  capacitance_ = adjoint(voltage_) * c * voltage_;
  conductance_ = adjoint(voltage_) * (values_of(line.g) + dielectric_loss) * voltage_;
  inductance_ = adjoint(current) * values_of(line.l) * current;
  resistance_ = adjoint(current) * (values_of(line.r) + std::sqrt(f).real() * values_of(line.rs)) * current;
}

Complex LineFields::mode_amplitude(std::span<const Complex> waves, std::size_t end, std::size_t mode) const {
  const std::size_t n = gamma_.size();
  if (to_modes_.size() == 0) return waves[end * n + mode];
  Complex sum = 0;
  for (std::size_t i = 0; i < n; ++i) sum += to_modes_(mode, i) * waves[end * n + i];
  return sum;
}

Energy LineFields::energy(double length, std::span<const Complex> waves) const {
  // Mode m is a·exp(−γz) ± b·exp(−γ(l − z)), with + in the voltage and − in the current.
  struct Mode {
    Complex a, b, exponent, phasor;
  };
  thread_local std::array<Mode, limits::conductors.most> modes;
  const std::size_t n = gamma_.size();
  for (std::size_t m = 0; m < n; ++m) {
    const Complex exponent = gamma_[m] * length;
    const Complex phasor = m > 0 && gamma_[m] == gamma_[m - 1] ? modes[m - 1].phasor : std::exp(-exponent);
    modes[m] = {mode_amplitude(waves, 0, m), mode_amplitude(waves, 1, m), exponent, phasor};
  }
  Energy energy;
  for (std::size_t m = 0; m < n; ++m) {
    const Mode left{std::conj(modes[m].a), std::conj(modes[m].b), std::conj(modes[m].exponent),
                    std::conj(modes[m].phasor)};
    for (std::size_t k = 0; k < n; ++k) {
      const Mode& right = modes[k];
      const Complex travelling =
          (left.a * right.a + left.b * right.b) * length *
          mean_exponential(0.0, left.exponent + right.exponent, 1.0, left.phasor * right.phasor);
      const Complex standing = (left.a * right.b + left.b * right.a) * length *
                               mean_exponential(left.exponent, right.exponent, left.phasor, right.phasor);
      const Complex voltages = travelling + standing;
      const Complex currents = travelling - standing;
      energy.electric += (capacitance_(m, k) * voltages).real() / 4;
      energy.magnetic += (inductance_(m, k) * currents).real() / 4;
      energy.dissipated_power += (conductance_(m, k) * voltages + resistance_(m, k) * currents).real() / 2;
    }
  }
  return energy;
}

std::vector<Complex> LineFields::voltages(double length, std::span<const Complex> waves, double z) const {
  std::vector<Complex> result(gamma_.size());
  for (std::size_t m = 0; m < gamma_.size(); ++m) {
    const Complex amplitude = mode_amplitude(waves, 0, m) * std::exp(-gamma_[m] * z) +
                              mode_amplitude(waves, 1, m) * std::exp(-gamma_[m] * (length - z));
    for (std::size_t i = 0; i < result.size(); ++i) result[i] += voltage_(i, m) * amplitude;
  }
  return result;
}

}  // namespace tlsim
