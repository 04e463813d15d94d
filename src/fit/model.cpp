#include "fit/model.hpp"

#include <algorithm>
#include <utility>

namespace tlsim::fit {
namespace {

/// The v of v + k/(1 + v²) = v0. Of three, it is the lowest, on which a rising sweep stays.
double kerr_detuning(double v0, double k) {
  const auto cubic = [&](double v) { return (v - v0) * (1 + v * v) + k; };
  // Newton's method closes in from one side, if it starts beyond the root as seen from the cubic's hump.
  const double hump = (v0 - std::sqrt(std::max(v0 * v0 - 3, 0.0))) / 3;
  double v = cubic(hump) >= 0 ? std::min(v0, v0 - k) : std::max(v0, v0 - k);
  for (int round = 0; round < 60; ++round) {
    const double step = cubic(v) / (1 + v * (3 * v - 2 * v0));
    v -= step;
    if (!(std::abs(step) > 1e-9)) break;
  }
  return v;
}

/// f − f_p, with the pole where jitter and the stored energy have moved it.
Complex detuning(double f, const Mode& mode, double shift) {
  const Complex linear = f - mode.pole - shift * mode.linewidth();
  if (!mode.kerr) return linear;
  const double half = mode.linewidth() / 2;
  return {half * kerr_detuning(linear.real() / half, *mode.kerr / half), linear.imag()};
}

/// Without the library's slow guards against overflow.
Complex reciprocal(Complex z) { return std::conj(z) / std::norm(z); }

Complex dip(double f, const Mode& mode, double shift) {
  return 1.0 + mode.weight * reciprocal(detuning(f, mode, shift));
}

/// The cable's part in a peak.
Complex peak_phase(double f, const Mode& mode, double delay) {
  return std::exp(-2 * pi * j * (f - mode.pole) * delay);
}

Complex peak(double f, const Mode& mode, double delay) {
  return mode.weight * peak_phase(f, mode, delay) * reciprocal(detuning(f, mode, 0));
}

}  // namespace

std::size_t Points::index_of(double frequency) const {
  return static_cast<std::size_t>(std::ranges::lower_bound(f, frequency) - f.begin());
}

double Points::peak_power() const {
  return std::norm(std::ranges::max(s, {}, [](Complex z) { return std::norm(z); }));
}

std::size_t points_in_linewidth(const Mode& mode, Points points) {
  return points.index_of(mode.frequency() + mode.linewidth() / 2) -
         points.index_of(mode.frequency() - mode.linewidth() / 2);
}

double quantile(std::vector<double> values, double share) {
  const auto at =
      values.begin() + static_cast<std::ptrdiff_t>(share * static_cast<double>(values.size() - 1));
  std::ranges::nth_element(values, at);
  return *at;
}

void chebyshev_terms(double x, Complex scale, std::span<Complex> terms) {
  for (std::size_t n = 0; n < terms.size(); ++n)
    terms[n] = n == 0 ? scale : n == 1 ? x * scale : 2 * x * terms[n - 1] - terms[n - 2];
}

Complex Model::fixed_part(double f) const {
  Complex value = shape == Shape::dip ? 1 : 0;
  for (const Mode& mode : fixed)
    value = shape == Shape::dip ? value * dip(f, mode, 0) : value + peak(f, mode, fixed_delay);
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

Complex Model::gain_at(double f) const {
  Complex gain = 1;
  for (const Step& step : steps)
    if (f > step.f) gain *= step.gain;
  return gain;
}

double Model::circle_size() const {
  const double f = modes[0].frequency();
  return std::abs(modes[0].diameter() * gain_at(f) * (shape == Shape::dip ? background_at(f) : 1));
}

Complex Model::at(double f, Complex fixed_value) const {
  Complex s = shape == Shape::dip ? background_at(f) * fixed_value : background_at(f) + fixed_value;
  for (const Mode& mode : modes) s = shape == Shape::dip ? s * dip(f, mode, 0) : s + peak(f, mode, delay);
  return s * gain_at(f);
}

std::vector<double> Model::parameters() const {
  std::vector<double> values;
  const auto put = [&](Complex value) { values.insert(values.end(), {value.real(), value.imag()}); };
  for (const Mode& mode : modes) {
    put(mode.pole);
    put(mode.weight);
  }
  for (const Complex c : background) put(c);
  for (const Step& step : steps) put(step.gain);
  for (const Mode& mode : modes)
    if (mode.kerr) values.push_back(*mode.kerr);
  if (delay_is_free) values.push_back(delay);
  return values;
}

void Model::set_parameters(std::span<const double> values) {
  auto next = values.begin();
  const auto take = [&] { return Complex{*next++, *next++}; };
  for (Mode& mode : modes) {
    mode.pole = take();
    mode.weight = take();
  }
  for (Complex& c : background) c = take();
  for (Step& step : steps) step.gain = take();
  for (Mode& mode : modes)
    if (mode.kerr) mode.kerr = *next++;
  if (delay_is_free) delay = *next;
}

Model::Slope Model::differentiate(double f, Complex fixed_value, double shift,
                                  std::span<Complex> derivatives) const {
  auto next = derivatives.begin();
  auto next_real =
      next + static_cast<std::ptrdiff_t>(4 * modes.size() + 2 * background.size() + 2 * steps.size());
  // S is analytic in these, so the derivative by an imaginary part is j times that by the real part.
  const auto put = [&](Complex derivative) {
    *next++ = derivative;
    *next++ = j * derivative;
  };
  const Complex gain = gain_at(f);
  const Complex level = gain * background_at(f);
  Complex dips = shape == Shape::dip ? fixed_value : 1;
  Complex peaks = shape == Shape::dip ? 0 : gain * fixed_value;
  Complex peaks_by_delay = 0;
  Complex by_shift = 0;
  for (const Mode& mode : modes) {
    const Complex offset = detuning(f, mode, shift);
    const Complex line = reciprocal(offset);
    Complex by_weight =
        line * (shape == Shape::dip ? level * fixed_value : gain * peak_phase(f, mode, delay));
    Complex by_phase = 0;  // of the cable in a peak, which starts at the pole
    if (shape == Shape::dip) {
      for (const Mode& other : modes) by_weight *= &other == &mode ? 1 : dip(f, other, shift);
      dips *= 1.0 + mode.weight * line;
    } else {
      by_phase = 2 * pi * j * delay * mode.weight * by_weight;
      peaks += mode.weight * by_weight;
      peaks_by_delay += mode.weight * by_weight * (f - mode.pole);
    }
    // The energy E = (Im f_p)²/|offset|² moves the pole by kerr E, which changes E in turn.
    const double energy = std::norm(offset.imag() * line);
    const double feedback = 2 * mode.kerr.value_or(0) * energy * offset.real() * std::norm(line);
    const Complex by_pole = mode.weight * by_weight * line;
    const Complex by_move = by_pole / (1 - feedback);
    *next++ = by_move + by_phase;
    *next++ = j * (by_pole + by_phase) +
              by_move * (feedback * offset.real() + shift * mode.linewidth()) / mode.pole.imag();
    put(by_weight);
    if (mode.kerr) *next_real++ = by_move * energy;
    by_shift += by_move * mode.linewidth();
  }
  const double x = (f - centre) / half_span;
  Complex term = gain * cable(f - centre, delay) * dips;
  Complex before = x * term;  // T_−1 = T_1
  for (std::size_t n = 0; n < background.size(); ++n) {
    put(term);
    before = std::exchange(term, 2 * x * term - before);
  }
  const Complex s = level * dips + peaks;
  for (const Step& step : steps) put(f > step.f ? s / step.gain : 0);
  if (delay_is_free) *next_real = -2 * pi * j * ((f - centre) * level * dips + peaks_by_delay);
  return {s, by_shift};
}

}  // namespace tlsim::fit
