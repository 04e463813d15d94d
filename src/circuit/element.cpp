#include "circuit/element.hpp"

#include <algorithm>

namespace tlsim {

Index Stamp::add_unknown(Unknown::Kind kind, std::size_t number) {
  equations_.unknowns.push_back({kind, element_, static_cast<Index>(number)});
  return static_cast<Index>(equations_.size() - 1);
}

FactorId Stamp::add_factor(Factor factor) {
  equations_.factors.push_back(std::move(factor));
  return static_cast<FactorId>(equations_.factors.size() - 1);
}

void Stamp::add(Index row, Index column, const Series& coefficient, FactorId factor) {
  if (row == no_index || column == no_index || coefficient.is_zero()) return;
  const double weight = weight_of(row);
  equations_.entries.push_back({row, column, factor, weight == 1 ? coefficient : weight * coefficient});
}

void Stamp::add_voltage(Index row, Terminal terminal, const Series& coefficient, FactorId factor) {
  if (terminal.node == terminal.reference) return;
  add(row, index_of(terminal.node), coefficient, factor);
  add(row, index_of(terminal.reference), -coefficient, factor);
}

void Stamp::add_current(Terminal terminal, Index current) {
  if (terminal.node == terminal.reference) return;
  add(index_of(terminal.node), current, 1.0);
  add(index_of(terminal.reference), current, -1.0);
}

void Stamp::add_admittance(Terminal terminal, const Series& coefficient, FactorId factor) {
  add_voltage(index_of(terminal.node), terminal, coefficient, factor);
  add_voltage(index_of(terminal.reference), terminal, -coefficient, factor);
}

Index Stamp::add_impedance(Terminal terminal, const Series& impedance, FactorId factor) {
  const Index current = add_unknown(Unknown::Kind::branch_current);
  add_current(terminal, current);
  add(current, current, impedance, factor);
  add_voltage(current, terminal, -1.0);
  return current;
}

void Stamp::add_source(Index row, Complex value) {
  if (row != no_index && value != 0.0) equations_.sources.terms.push_back({row, weight_of(row) * value});
}

void Stamp::set_port(Drive drive, Index outgoing_wave) {
  const auto port = static_cast<std::size_t>(std::ranges::find(ports_, element_) - ports_.begin());
  equations_.port_drives[port] = std::move(drive);
  equations_.port_waves[port] = outgoing_wave;
}

std::optional<Complex> Element::current(const Solution& solution) const {
  const auto own = solution.unknowns_of(id);
  return own.empty() ? std::nullopt : std::optional(own[0]);
}

Energy Element::total_energy(const Solution& solution) const {
  const Energy one = energy(solution);
  return {multiplicity * one.electric, multiplicity * one.magnetic, multiplicity * one.dissipated_power};
}

void Element::add_total_losses(const Solution& solution, double power, LossBudget& budget) const {
  if (multiplicity == 1) return add_losses(solution, power, budget);
  LossBudget one;
  add_losses(solution, power / multiplicity, one);
  for (const LossCause cause : every_loss_cause) budget[cause] += multiplicity * one[cause];
}

}  // namespace tlsim
