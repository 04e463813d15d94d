#include "tlsim/circuit.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "analysis/analyses.hpp"
#include "circuit/elements/line.hpp"
#include "circuit/elements/lumped.hpp"
#include "circuit/elements/port.hpp"
#include "numerics/matrix_algebra.hpp"

namespace tlsim {
namespace {

double checked(Range range, std::string_view name, double value) {
  require(range, name, value);
  return value;
}

double speed_of(double eps_eff) { return c0 / std::sqrt(checked(Range::positive, "eps_eff", eps_eff)); }

}  // namespace

struct CrossSection::Data : LineModel {
  using LineModel::LineModel;
};

CrossSection CrossSection::single(double z0, double eps_eff, double loss_tangent) {
  return CrossSection(
      std::make_shared<Data>(single_line(checked(Range::positive, "z0", z0), speed_of(eps_eff),
                                         checked(Range::non_negative, "the loss tangent", loss_tangent))));
}

CrossSection CrossSection::coupler(double z1, double z2, double kappa, double eps_eff, double loss_tangent) {
  return CrossSection(std::make_shared<Data>(
      coupled_pair(checked(Range::positive, "z1", z1), checked(Range::positive, "z2", z2),
                   checked(Range::below_one_in_size, "kappa", kappa), speed_of(eps_eff),
                   checked(Range::non_negative, "the loss tangent", loss_tangent))));
}

CrossSection CrossSection::coplanar(const std::vector<double>& widths, double eps_r,
                                    const std::vector<std::size_t>& wiring) {
  CoplanarGeometry geometry;
  geometry.widths = widths;
  geometry.wiring = wiring;
  geometry.eps_r = eps_r;
  const CoplanarConstants solved = solve_coplanar(geometry);
  if (!solved.converged)
    throw SolverError(fmt::format("this cross-section is only solved to about {:.1g}", solved.error));
  return CrossSection(
      std::make_shared<Data>(LineConstants(as_series(solved.inductance), as_series(solved.capacitance))));
}

struct Circuit::Data {
  Network network;

  /// A name that is taken is refused before any node is made.
  void require_new(const std::string& name) const {
    if (name.empty()) throw InputError("an element needs a name");
    if (network.find_element(name) != nullptr)
      throw InputError(fmt::format("there is already an element '{}'", name));
  }

  template <class Kind>
  void add_lumped(const std::string& name, std::string_view a, std::string_view b, double value) {
    require_new(name);
    require(Range::any, "the value of " + name, value);
    network.add(name, std::make_unique<Kind>(Terminal{network.node(a), network.node(b)}, value));
  }

  Equations checked_equations() const {
    if (network.node_names().empty()) throw InputError("the circuit has no node but ground");
    for (const WiringFault& fault : check_wiring(network))
      if (fault.severity == Severity::error) throw InputError(fault.message);
    return network.assemble();
  }
};

Circuit::Circuit() : data_(std::make_unique<Data>()) {}
Circuit::Circuit(Circuit&& other) noexcept = default;
Circuit& Circuit::operator=(Circuit&& other) noexcept = default;
Circuit::~Circuit() = default;

Circuit Circuit::from_netlist(const std::filesystem::path& file) {
  Diagnostics diagnostics;
  const Netlist netlist(read_source(file), {}, diagnostics);
  Design design = build_design(netlist, {}, diagnostics);
  if (!design.trusted) throw SolverError("a cross-section did not reach its accuracy");
  Circuit circuit;
  circuit.data_->network = std::move(design.network);
  return circuit;
}

void Circuit::add_line(const std::string& name, const std::vector<std::string>& near_end,
                       const std::vector<std::string>& far_end, const CrossSection& section, double length) {
  data_->require_new(name);
  require(Range::non_negative, "the length of " + name, length);
  const std::size_t n = section.data_->conductors();
  if (near_end.size() != n || far_end.size() != n)
    throw InputError(fmt::format("{} has {} conductor(s), and needs as many nodes at each end", name, n));
  std::vector<Terminal> ends;
  for (const auto* end : {&near_end, &far_end})
    for (const std::string& node : *end) ends.push_back({data_->network.node(node)});
  data_->network.add(name, std::make_unique<Line>(std::move(ends), section.data_, length));
}

void Circuit::add_port(const std::string& name, std::string_view node, double z0) {
  data_->require_new(name);
  require(Range::positive, "z0 of " + name, z0);
  data_->network.add(name, std::make_unique<Port>(Terminal{data_->network.node(node)}, z0));
  number_ports(data_->network);
}

void Circuit::add_resistor(const std::string& name, std::string_view a, std::string_view b,
                           double resistance) {
  data_->add_lumped<Resistor>(name, a, b, resistance);
}

void Circuit::add_capacitor(const std::string& name, std::string_view a, std::string_view b,
                            double capacitance) {
  data_->add_lumped<Capacitor>(name, a, b, capacitance);
}

void Circuit::add_inductor(const std::string& name, std::string_view a, std::string_view b,
                           double inductance) {
  data_->add_lumped<Inductor>(name, a, b, inductance);
}

std::vector<ScatteringMatrix> Circuit::s_parameters(const std::vector<double>& frequencies) const {
  const std::size_t ports = data_->network.ports.size();
  if (ports == 0) throw InputError("S-parameters need a port");
  for (const double f : frequencies) require(Range::non_negative, "a frequency", f);
  if (!std::ranges::is_sorted(frequencies)) throw InputError("the frequencies must not fall");
  const Equations equations = data_->checked_equations();
  const SweepResult sweep = sweep_at({data_->network, equations, {available_cores()}}, frequencies);
  std::vector<ScatteringMatrix> matrices(frequencies.size(), ScatteringMatrix(ports));
  for (std::size_t k = 0; k < sweep.s.values.size(); ++k)
    matrices[k / (ports * ports)][k / ports % ports].push_back(sweep.s.values[k]);
  return matrices;
}

std::vector<Eigenmode> Circuit::poles(double lowest, double highest, double least_q) const {
  require(Range::non_negative, "the lowest frequency", lowest);
  require(Range::positive, "the width of the band", highest - lowest);
  require(Range::positive, "the least Q", least_q);
  const Equations equations = data_->checked_equations();
  Remarks remarks;
  const PolesResult result =
      find_poles({data_->network, equations, {available_cores()}}, {lowest, highest, least_q}, remarks);
  if (!result.complete) throw SolverError(remarks.front().text);
  std::vector<Eigenmode> modes;
  modes.reserve(result.poles.size());
  for (const Pole& pole : result.poles)
    modes.push_back({pole.f, pole.q, pole.q_ext, pole.q_int, pole.where.at(0).element});
  return modes;
}

}  // namespace tlsim
