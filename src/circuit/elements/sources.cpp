#include "circuit/elements/sources.hpp"

#include <algorithm>

#include "circuit/elements/lumped.hpp"

namespace tlsim {
namespace {

/// Without leading zeros, so that the sizes give the degrees.
Transfer checked(Transfer gain) {
  for (std::vector<Series>* polynomial : {&gain.numerator, &gain.denominator}) {
    while (!polynomial->empty() && polynomial->back().is_zero()) polynomial->pop_back();
    if (!std::ranges::all_of(*polynomial, &Series::is_finite)) throw InputError("this gain is not finite");
  }
  if (gain.denominator.empty()) throw InputError("this gain divides by zero");
  if (gain.delay.real() < 0) throw InputError("this gain has a negative delay, and so is not causal");
  return gain;
}

/// The geometric mean of the sizes of its roots other than 0, if it has any.
std::optional<double> typical_root(const std::vector<Series>& polynomial) {
  const auto lowest = std::ranges::find_if(polynomial, [](const Series& each) { return each.real() != 0; });
  if (polynomial.end() - lowest < 2 || polynomial.back().real() == 0) return std::nullopt;
  return std::pow(std::abs(lowest->real() / polynomial.back().real()),
                  1 / static_cast<double>(polynomial.end() - lowest - 1));
}

}  // namespace

void IndependentSource::stamp(Stamp& stamp) const {
  if (kind_ == SourceKind::voltage)
    return stamp.add_source(stamp.add_impedance(terminals[0], 0.0), -amplitude_);
  stamp.add_source(index_of(terminals[0].node), -amplitude_);
  stamp.add_source(index_of(terminals[0].reference), amplitude_);
}

void ControlledSource::add_control(Terminal voltage, Transfer gain) {
  controls_.push_back({voltage, std::nullopt, checked(std::move(gain))});
  terminals.push_back(voltage);
}

void ControlledSource::add_control(const Element& sensor, Transfer gain) {
  if (sensor.link() != Link::rigid && dynamic_cast<const Inductor*>(&sensor) == nullptr)
    throw InputError("the controlling current must be that of a voltage source, a short or an inductor");
  controls_.push_back({{}, sensor.id, checked(std::move(gain))});
}

std::vector<Index> ControlledSource::coupled_elements() const {
  std::vector<Index> sensors;
  for (const Control& control : controls_)
    if (control.sensor) sensors.push_back(*control.sensor);
  return sensors;
}

void ControlledSource::stamp(Stamp& stamp) const {
  Index row = no_index;
  if (kind_ == SourceKind::voltage) {
    row = stamp.add_impedance(terminals[0], 0.0);
  } else {
    row = stamp.add_unknown(Unknown::Kind::terminal_current);
    stamp.add_current(terminals[0], row);
    stamp.add(row, row, -1.0);
  }
  std::size_t states = 0;
  for (const Control& control : controls_) stamp_control(stamp, row, control, states);
}

// A rational gain has the states x_k = (s/ω0)^k x_0, with denominator(s) x_0 = control. Its output is then
// numerator(s) x_0, and no entry of M has a pole.
void ControlledSource::stamp_control(Stamp& stamp, Index row, const Control& control, std::size_t& states) {
  const auto& [numerator, denominator, delay, rest] = control.gain;
  if (numerator.empty()) return;
  const auto add_input = [&](Index to, const Series& coefficient, FactorId factor) {
    if (control.sensor)
      stamp.add(to, stamp.first_unknown_of(*control.sensor), coefficient, factor);
    else
      stamp.add_voltage(to, control.voltage, coefficient, factor);
  };
  const auto delayed = [](const factor::Function& function, const Series& by) {
    return factor::Function{[=](const Series& s) { return function.at(s) * exp(-s * by); }};
  };
  const FactorId late = rest              ? stamp.add_factor(delayed(*rest, delay))
                        : delay.is_zero() ? FactorId::one
                                          : stamp.add_factor(factor::Phasor{delay});
  const auto count = static_cast<Index>(std::max(numerator.size(), denominator.size()));
  if (count == 1) return add_input(row, numerator[0] / denominator[0], late);

  // The scales keep the states of the order of the control.
  constexpr double microwave = 1e9;
  const double omega = typical_root(denominator).value_or(typical_root(numerator).value_or(microwave));
  double size = 0;
  for (Index k = 0; k < denominator.size(); ++k)
    size = std::max(size, std::abs(denominator[k].real()) * std::pow(omega, k));
  const Index first = stamp.add_unknown(Unknown::Kind::state, ++states);
  add_input(first, -1.0, FactorId::one);
  for (Index k = 0; k < count; ++k) {
    if (k > 0) {
      stamp.add(first + k, stamp.add_unknown(Unknown::Kind::state, ++states), 1.0);
      stamp.add(first + k, first + k - 1, -1 / omega, FactorId::j_omega);
    }
    const double scale = std::pow(omega, k) / size;
    if (k < denominator.size()) stamp.add(first, first + k, scale * denominator[k]);
    if (k < numerator.size()) stamp.add(row, first + k, scale * numerator[k], late);
  }
}

Energy ControlledSource::energy(const Solution& solution) const {
  const std::span<const Complex> own = solution.unknowns_of(id);
  // States hold no real energy. They count with a token one, so that a mode of the gain itself has a place.
  double token = 0;
  for (const Complex x : own.subspan(1)) token += 1e-9 * std::norm(x) / std::abs(solution.f());
  return {.electric = token,
          .dissipated_power = (solution.voltage(terminals[0]) * std::conj(own[0])).real() / 2 +
                              4 * pi * solution.f().imag() * token};
}

}  // namespace tlsim
