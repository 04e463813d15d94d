#pragma once

#include "report/descriptions/description.hpp"

namespace tlsim::descriptions {

void fields(auto& field, Is<FormulaResult> auto& x) {
  field("coupler", x.coupler);
  field("mode", x.mode);
  field("kappa", x.kappa, number("κ", "kappa"));
  field("f0", x.f0, detail(frequency("f0", "f0_hz")));
  field("theta", x.theta, detail(number("θ", "theta", 6, "rad")));
  field("psi", x.psi, detail(number("ψ", "psi", 6, "rad")));
  field("f", x.f, frequency("f", "f_hz"));
  field("q", x.q, number("Q", "q"));
}

inline Tables tables(const FormulaResult& x, const View& /*view*/) {
  Table table =
      table_of<FormulaResult>(x.kind, fmt::format("Closed form for {}, mode {}", x.coupler, x.mode), {&x, 1});
  table.joined_as = "formula";
  return {table};
}

}  // namespace tlsim::descriptions
