// A netlist as a design, and the short cuts of Circuit.
#include <fmt/core.h>

#include <algorithm>
#include <cstdio>

#include "netlist/builder.hpp"
#include "netlist/language/number.hpp"
#include "support/limits.hpp"

namespace tlsim {
namespace {

Design design_of(Source source, const std::vector<std::string>& settings) {
  DiagnosticLog structure;
  const auto netlist = std::make_shared<const Netlist>(std::move(source), settings, structure);
  const auto build = [netlist, structure](const Variation& variation) {
    Build built;
    build_netlist(*netlist, variation, structure, built);
    return built;
  };
  const auto data = std::make_shared<Design::Data>(Design::Data{netlist->title(), build, RandomKey(0)});
  try {
    build_netlist(*netlist, {}, structure, data->first);
  } catch (const DiagnosticError&) {
    // The fault may lie only in the value that a stepped parameter starts from, so a few other steps are
    // tried.
    const Study written{.steps = data->first.study.steps};
    const auto points = written.steps.empty() || written.runs() > static_cast<double>(limits::runs.most)
                            ? 0
                            : static_cast<std::size_t>(written.runs());
    const std::size_t tries = std::min<std::size_t>(points, 8);
    std::optional<Build> found;
    for (std::size_t k = 1; k <= tries && !found; ++k) {
      try {
        found = build(variation_for(step_values(written.steps, points * k / tries - 1)));
      } catch (const DiagnosticError&) {
        // The first error stands for all.
      }
    }
    if (!found) throw;
    data->first = std::move(*found);
  }
  data->fingerprint = netlist->fingerprint();
  check_study(data->first);
  return Design(data);
}

void print_warnings(const Diagnostics& remarks) {
  for (const Diagnostic& remark : remarks)
    if (remark.severity == Severity::warning) std::fputs(remark.rendered().c_str(), stderr);
}

/// Throws SolverError unless the result can be trusted.
template <class Kind>
typename Kind::Result trusted_result(const Circuit& circuit, const Kind& request) {
  typename Kind::Result result = Design(circuit).analyse(request);
  if (!trusted(result.remarks)) throw SolverError(DiagnosticError(result.remarks).cause().text);
  print_warnings(result.remarks);
  return result;
}

}  // namespace

Design Design::load(const std::filesystem::path& file, const std::vector<std::string>& settings) {
  return design_of(read_source(file), settings);
}

Design Design::parse(std::string_view text, const std::vector<std::string>& settings, std::string name) {
  limits::file_size.enforce(static_cast<double>(text.size()));
  return design_of({std::move(name), decode_text(text)}, settings);
}

double parse_value(std::string_view text) {
  const std::string plain = plain_typography(text);
  const std::optional<Number> number = read_number(plain);
  if (!number) throw InputError(fmt::format("'{}' is not a number", text));
  if (!number->doubt.empty()) throw InputError(number->doubt);
  return number->value;
}

Circuit Circuit::from_netlist(const std::filesystem::path& file) {
  const Design design = Design::load(file);
  print_warnings(design.warnings());
  return design.circuit();
}

std::vector<ScatteringMatrix> Circuit::s_parameters(const std::vector<double>& frequencies) const {
  if (frequencies.empty() && !ports().empty()) return {};
  const MatrixSequence s = trusted_result(*this, SweepRequest{Grid::list(frequencies)}).s;
  std::vector<ScatteringMatrix> matrices(frequencies.size(), ScatteringMatrix(s.size));
  for (std::size_t k = 0; k < s.values.size(); ++k)
    matrices[k / (s.size * s.size)][k / s.size % s.size].push_back(s.values[k]);
  return matrices;
}

std::vector<Eigenmode> Circuit::poles(double lowest, double highest, double least_q) const {
  std::vector<Eigenmode> modes;
  for (const Pole& pole : trusted_result(*this, PolesRequest{{lowest, highest, least_q}}).poles)
    modes.push_back({pole.f, pole.q, pole.q_ext, pole.q_int, pole.where.at(0).element});
  return modes;
}

}  // namespace tlsim
