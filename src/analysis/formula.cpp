// Recognises the paper's circuit in a network, for the closed form.
#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>

#include "analysis/analyses.hpp"
#include "numerics/matrix_algebra.hpp"
#include "tlsim/closed_form.hpp"

namespace tlsim {
namespace {

[[noreturn]] void not_applicable(const std::string& reason) {
  throw SolverError(fmt::format(
      "the closed form does not fit this circuit: {}. Use .expand, which takes any circuit", reason));
}

bool nearly_equal(double a, double b) { return std::abs(a - b) <= 1e-7 * std::abs(a); }

/// Zero unless it is a uniform line.
std::size_t conductors_of(const Element& element) {
  return element.uniform_line() != nullptr ? element.uniform_line()->model->conductors() : 0;
}

double impedance_of(const Element& line, std::size_t conductor) {
  const LineConstants& constants = line.uniform_line()->model->constants;
  return std::sqrt(constants.l(conductor, conductor).real() / constants.c(conductor, conductor).real());
}

class Recogniser {
 public:
  Recogniser(const Network& network, const Element& coupler)
      : network_(network), coupler_(coupler), seen_{&coupler} {
    for (const auto& element : network.elements()) {
      if (element->link() == Link::open_end) seen_.insert(element.get());
      if (element->multiplicity != 1)
        not_applicable(fmt::format("{} lies in an instance with m=", element->name));
      for (const Terminal terminal : element->terminals) {
        if (terminal.reference != Node::ground)
          not_applicable(fmt::format("{} does not lie between a node and ground", element->name));
        if (element.get() != &coupler && element->link() != Link::open_end)
          at_node_[terminal.node].push_back(element.get());
      }
    }
  }

  CoupledResonator resonator() && {
    shape_.speed = speed_of(coupler_);
    shape_.kappa = coupling_coefficients(coupler_.uniform_line()->model->constants)(0, 1);
    shape_.coupler_length = coupler_.uniform_line()->length.real();
    for (std::size_t k = 0; k < 4; ++k)
      for (std::size_t other = 0; other < k; ++other)
        if (end(k) == end(other) && end(k) != Node::ground)
          not_applicable(fmt::format("two ends of {} are joined", coupler_.name));
    const std::size_t feed = port_at(end(0)) != nullptr && port_at(end(2)) != nullptr ? 0 : 1;
    const Element* input = port_at(end(feed));
    const Element* output = port_at(end(feed + 2));
    if (input == nullptr || output == nullptr)
      not_applicable(fmt::format("neither conductor of {} has a port, and nothing else, at both of its ends",
                                 coupler_.name));
    seen_.insert({input, output});
    shape_.input_port_impedance = input->port_impedance().value_or(0);
    shape_.output_port_impedance = output->port_impedance().value_or(0);
    shape_.feedline_impedance = impedance_of(coupler_, feed);
    shape_.coupled_resonator_impedance = impedance_of(coupler_, 1 - feed);

    shape_.input_side_end = follow(end(1 - feed), shape_.input_side_length);
    shape_.output_side_end = follow(end(3 - feed), shape_.output_side_length);
    shape_.resonator_impedance = section_impedance_.value_or(shape_.coupled_resonator_impedance);
    for (const auto& element : network_.elements())
      if (!seen_.contains(element.get()))
        not_applicable(fmt::format("{} is no part of the resonator or its ports", element->name));
    return shape_;
  }

 private:
  Node end(std::size_t terminal) const { return coupler_.terminals[terminal].node; }

  const Element* port_at(Node node) {
    const bool is_port =
        node != Node::ground && at_node_[node].size() == 1 && at_node_[node][0]->port_impedance();
    return is_port ? at_node_[node][0] : nullptr;
  }

  static double speed_of(const Element& line) {
    const LineConstants& constants = line.uniform_line()->model->constants;
    if (constants.dispersive() ||
        std::ranges::any_of(constants.c.entries(), [](const Series& c) { return c.value().imag() != 0; }))
      not_applicable(fmt::format("{} is lossy", line.name));
    const std::vector<Complex> slowness = modes_at(constants, 1.0).slowness;
    if (!nearly_equal(slowness.front().real(), slowness.back().real()))
      not_applicable(fmt::format(
          "the modes of {} have different speeds, so the assumption of a homogeneous medium does not hold",
          line.name));
    return 1 / slowness.front().real();
  }

  /// Walks from the coupler along plain lines to the resonator's end.
  Termination follow(Node node, double& length) {
    while (node != Node::ground) {
      std::vector<const Element*> ahead = at_node_[node];
      std::erase_if(ahead, [&](const Element* element) { return seen_.contains(element); });
      if (std::ranges::count(coupler_.terminals, node, &Terminal::node) > 0 &&
          ahead.size() != at_node_[node].size())
        not_applicable("the resonator closes on itself");
      if (ahead.empty()) return Termination::open;
      if (ahead.size() > 1)
        not_applicable(fmt::format("the resonator branches at node '{}'", network_.node_name(node)));
      seen_.insert(ahead[0]);
      if (ahead[0]->link() == Link::rigid && !ahead[0]->active()) break;
      const Element* line = ahead[0];
      if (conductors_of(*line) != 1)
        not_applicable(
            fmt::format("the resonator leads to {}, which is no single line, short or open", ahead[0]->name));
      if (!nearly_equal(speed_of(*line), shape_.speed))
        not_applicable(
            fmt::format("{} and {} have different speeds, so the assumption of one speed does not hold",
                        line->name, coupler_.name));
      if (!nearly_equal(section_impedance_.value_or(impedance_of(*line, 0)), impedance_of(*line, 0)))
        not_applicable(
            fmt::format("{} has another impedance than the resonator's other sections", line->name));
      section_impedance_ = impedance_of(*line, 0);
      length += line->uniform_line()->length.real();
      node = line->terminals[line->terminals[0].node == node ? 1 : 0].node;
    }
    return Termination::shorted;
  }

  const Network& network_;
  const Element& coupler_;
  std::map<Node, std::vector<const Element*>> at_node_;
  std::set<const Element*> seen_;
  std::optional<double> section_impedance_;
  CoupledResonator shape_;
};

}  // namespace

template <>
void check(const Network& network, const FormulaRequest& request) {
  network.existing_element(request.coupler);
  if (request.mode < 1) throw InputError("the mode must be at least 1");
}

template <>
FormulaResult analyse(const Context& context, const FormulaRequest& request, Diagnostics& remarks) {
  const Element& element = context.network.existing_element(request.coupler);
  if (conductors_of(element) != 2)
    not_applicable(fmt::format("{} is no line of two conductors", element.name));
  const CoupledResonator resonator = Recogniser(context.network, element).resonator();
  if (std::abs(resonator.kappa) > 0.3 ||
      std::abs(resonator.coupled_resonator_impedance / resonator.resonator_impedance - 1) > 0.2)
    remarks.push_back(
        {Severity::warning,
         "the closed form is of first order in κ² and Z2 − Zr, and they are not small here; compare .poles"});
  if (!std::ranges::all_of(context.network.elements(), &std::vector<Layout>::empty, &Element::field_problems))
    remarks.push_back(
        {Severity::note,
         "the closed form is that of uniform lines, without their bends and ends; .poles has those"});
  const ClosedForm form = closed_form(resonator, request.mode);
  return {element.name, request.mode, form.f0, form.theta, form.psi, resonator.kappa, form.f, form.q};
}

}  // namespace tlsim
