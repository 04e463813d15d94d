#include "fit/model.hpp"

#include <algorithm>
#include <utility>

namespace tlsim::fit {
namespace {

/// 1/(f − f_p), without the library's slow guards against overflow.
Complex lorentzian(double f, const Mode& mode) {
  const Complex detuning = f - mode.pole;
  return std::conj(detuning) / std::norm(detuning);
}

Complex dip(double f, const Mode& mode) { return 1.0 + mode.weight * lorentzian(f, mode); }

/// A peak of unit residue.
Complex unit_peak(double f, const Mode& mode, double delay) {
  return std::exp(-2 * pi * j * (f - mode.pole) * delay) * lorentzian(f, mode);
}

}  // namespace

std::size_t Points::index_of(double frequency) const {
  return static_cast<std::size_t>(std::ranges::lower_bound(f, frequency) - f.begin());
}

double Points::peak_power() const {
  return std::norm(std::ranges::max(s, {}, [](Complex z) { return std::norm(z); }));
}

void chebyshev_terms(double x, Complex scale, std::span<Complex> terms) {
  for (std::size_t n = 0; n < terms.size(); ++n)
    terms[n] = n == 0 ? scale : n == 1 ? x * scale : 2 * x * terms[n - 1] - terms[n - 2];
}

Complex Model::fixed_part(double f) const {
  Complex value = shape == Shape::dip ? 1 : 0;
  for (const Mode& mode : fixed)
    value =
        shape == Shape::dip ? value * dip(f, mode) : value + mode.weight * unit_peak(f, mode, fixed_delay);
  return value;
}

Complex Model::background_at(double f) const {
  const double x = (f - centre) / half_span;
  Complex next = 0;  // Clenshaw's recurrence
  Complex after_next = 0;
  for (std::size_t n = background.size(); n-- > 0;)
    after_next = std::exchange(next, background[n] + 2 * x * next - after_next);
  return cable(f - centre, delay) * (next - x * after_next);
}

Complex Model::at(double f, Complex fixed_value) const {
  Complex s = shape == Shape::dip ? background_at(f) * fixed_value : background_at(f) + fixed_value;
  for (const Mode& mode : modes)
    s = shape == Shape::dip ? s * dip(f, mode) : s + mode.weight * unit_peak(f, mode, delay);
  return s;
}

std::vector<double> Model::parameters() const {
  std::vector<double> values;
  for (const Mode& mode : modes)
    values.insert(values.end(), {mode.pole.real(), mode.pole.imag(), mode.weight.real(), mode.weight.imag()});
  for (const Complex c : background) values.insert(values.end(), {c.real(), c.imag()});
  if (delay_is_free) values.push_back(delay);
  return values;
}

void Model::set_parameters(std::span<const double> values) {
  const auto take = [&] {
    const Complex value(values[0], values[1]);
    values = values.subspan(2);
    return value;
  };
  for (Mode& mode : modes) mode = {take(), take()};
  for (Complex& c : background) c = take();
  if (delay_is_free) delay = values[0];
}

Complex Model::differentiate(double f, Complex fixed_value, std::span<Complex> derivatives) const {
  // S is analytic in each complex parameter, so the derivative by its imaginary part is j times that by its
  // real part.
  const auto put = [&](Complex derivative) {
    derivatives[0] = derivative;
    derivatives[1] = j * derivative;
    derivatives = derivatives.subspan(2);
  };
  const Complex level = background_at(f);
  Complex dips = shape == Shape::dip ? fixed_value : 1;
  Complex peaks = shape == Shape::dip ? 0 : fixed_value;
  Complex peaks_by_delay = 0;
  for (const Mode& mode : modes) {
    const Complex line = lorentzian(f, mode);
    if (shape == Shape::dip) {
      Complex others = level * fixed_value;
      for (const Mode& other : modes) others *= &other == &mode ? 1 : dip(f, other);
      put(others * mode.weight * line * line);
      put(others * line);
      dips *= dip(f, mode);
    } else {
      const Complex peak = unit_peak(f, mode, delay);
      put(mode.weight * peak * (line + 2 * pi * j * delay));
      put(peak);
      peaks += mode.weight * peak;
      peaks_by_delay += mode.weight * peak * (f - mode.pole);
    }
  }
  const double x = (f - centre) / half_span;
  Complex term = cable(f - centre, delay) * dips;
  Complex before = x * term;  // T_−1 = T_1
  for (std::size_t n = 0; n < background.size(); ++n) {
    put(term);
    before = std::exchange(term, 2 * x * term - before);
  }
  if (delay_is_free) derivatives[0] = -2 * pi * j * ((f - centre) * level * dips + peaks_by_delay);
  return level * dips + peaks;
}

}  // namespace tlsim::fit
