#include <fmt/core.h>

#include "analysis/analyses.hpp"
#include "circuit/elements/layout.hpp"

namespace tlsim {

template <>
void check(const Network& network, const CapacitanceRequest& request) {
  const Element& element = network.existing_element(request.instance);
  if (element.drawn_layout() == nullptr)
    throw InputError(fmt::format("{} is no instance of a layout", element.name));
  if (element.terminals.empty())
    throw InputError(
        fmt::format("{} has no node; put a pin on each piece of metal that matters", element.name));
}

template <>
CapacitanceResult analyse(const Context& context, const CapacitanceRequest& request, Diagnostics& remarks) {
  const Element& element = context.network.existing_element(request.instance);
  const DrawnLayout& drawn = *element.drawn_layout();
  const auto solved = layout::solve_capacitance(drawn.layout, context.execution);
  remarks = remarks_on(solved->accuracy, element);
  for (Diagnostic& doubt : element.remarks(0))
    if (doubt.severity != Severity::error && std::ranges::count(remarks, doubt.text, &Diagnostic::text) == 0)
      remarks.push_back(std::move(doubt));

  const std::size_t size = solved->maxwell.size();
  CapacitanceResult result{element.name, std::vector<std::string>(size), Matrix<double>(size),
                           solved->accuracy.error};
  for (std::size_t node = 0; node < drawn.labels.size(); ++node) {
    const std::optional<std::size_t> row = solved->row_of_node[node];
    if (row && result.nodes[*row].empty())
      result.nodes[*row] = drawn.labels[node];
    else
      remarks.push_back(
          {Severity::note,
           fmt::format("'{}' has no row of its own, since it is on the same metal as {}", drawn.labels[node],
                       row ? "'" + result.nodes[*row] + "'" : "the ground")});
  }
  for (std::size_t i = 0; i < size; ++i)
    for (std::size_t k = 0; k < size; ++k) result.c(i, k) = solved->maxwell[i][k];
  return result;
}

}  // namespace tlsim
