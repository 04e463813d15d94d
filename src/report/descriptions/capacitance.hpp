#pragma once

#include "report/descriptions/description.hpp"

namespace tlsim::descriptions {

void fields(auto& field, Is<CapacitanceResult> auto& x) {
  field("instance", x.instance);
  field("nodes", x.nodes);
  field("c", x.c);
  field("error", x.error);
}

inline bool restore(CapacitanceResult& x, std::size_t /*ports*/) { return x.c.size() == x.nodes.size(); }

inline Tables tables(const CapacitanceResult& x, const View& /*view*/) {
  Table table{
      "capacitance", "Maxwell capacitance matrix of " + x.instance, {text("node", "node")}, x.nodes.size()};
  for (const std::string& node : x.nodes) table.columns.push_back(quantity(node, "c_" + node, "F", 5));
  table.columns.insert(table.columns.end(),
                       {quantity("row sum", "row_sum_f", "F", 5), percent("error", "error")});
  table.columns.back().digits = 2;
  table.row = [&x](std::size_t i) {
    TableRow row{x.nodes[i]};
    double sum = 0;
    for (std::size_t k = 0; k < x.nodes.size(); ++k) sum += std::get<double>(row.emplace_back(x.c(i, k)));
    row.insert(row.end(), {sum, x.error});
    return row;
  };
  return {table};
}

}  // namespace tlsim::descriptions
