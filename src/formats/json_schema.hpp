#pragma once

#include <concepts>
#include <type_traits>

#include "study/report.hpp"

// The JSON fields of each result, stated once for the writer and the reader of shards.
// field(name, member) gives null for an empty optional, and field.if_any(name, member) leaves it out.
namespace tlsim {

template <class T, class Kind>
concept Is = std::same_as<std::remove_const_t<T>, Kind>;

void fields(auto& field, Is<Remark> auto& x) {
  field("severity", x.severity);
  field("text", x.text);
}

void fields(auto& field, Is<PortInfo> auto& x) {
  field("name", x.name);
  field("z0", x.z0);
}

void fields(auto& field, Is<SweepResult> auto& x) {
  field("f", x.f);
  field("s", x.s);
}

void fields(auto& field, Is<Share> auto& x) {
  field("element", x.element);
  field("share", x.share);
}

void fields(auto& field, Is<Pole> auto& x) {
  field("f", x.f);
  field("f_imag", x.f_imag);
  field("q", x.q);
  field("q_ext", x.q_ext);
  field("q_int", x.q_int);
  field("linewidth", x.linewidth);
  field("port_linewidths", x.port_linewidths);
  field("where", x.where);
}

void fields(auto& field, Is<PolesResult> auto& x) {
  field("fmin", x.band.low);
  field("fmax", x.band.high);
  field("qmin", x.band.least_q);
  field("complete", x.complete);
  field("poles", x.poles);
}

void fields(auto& field, Is<KerrResult> auto& x) {
  fields(field, x.modes);
  field("junctions", x.junctions);
  field("participation", x.participation);
  field("lifetimes", x.lifetimes);
  field("chi", x.chi);
  field("f_dressed", x.f_dressed);
  field("chi_dressed", x.chi_dressed);
}

void fields(auto& field, Is<FrequencyAndQ> auto& x) {
  field("f", x.f);
  field("q", x.q);
}

void fields(auto& field, Is<SeriesTerm> auto& x) {
  field("powers", x.powers);
  field("coefficient", x.coefficient);
}

void fields(auto& field, Is<PoleSeries> auto& x) {
  field("base", x.base);
  field("multiplicity", x.multiplicity);
  field("terms", x.terms);
  field("series", x.series);
  field("exact", x.exact);
  field("converges", x.converges);
}

void fields(auto& field, Is<ExpandRequest::Variable> auto& x) {
  field("name", x.name);
  field("base", x.base);
  field("value", x.own);
}

void fields(auto& field, Is<ExpandResult> auto& x) {
  field("variables", x.variables);
  field("order", x.order);
  field("complete", x.complete);
  field("poles", x.poles);
}

void fields(auto& field, Is<FormulaResult> auto& x) {
  field("coupler", x.coupler);
  field("mode", x.mode);
  field("f0", x.f0);
  field("theta", x.theta);
  field("psi", x.psi);
  field("kappa", x.kappa);
  field("f", x.f);
  field("q", x.q);
}

void fields(auto& field, Is<MatrixResult> auto& x) {
  field("f", x.f);
  field("unknowns", x.unknowns);
  field("equations", x.equations);
  field("entries", x.entries);
  field("log_abs_det", x.log_abs_det);
  field("arg_det", x.arg_det);
}

void fields(auto& field, Is<CoplanarGeometry> auto& x) {
  field("widths", x.widths);
  field("wiring", x.wiring);
  field("eps_r", x.eps_r);
  field("mu_r", x.mu_r);
  field.if_any("h", x.substrate_thickness);
  field("back", x.backing);
  field.if_any("lid", x.lid_distance);
  field.if_any("lid_eps_r", x.lid_eps_r);
  field("lk", x.sheet_inductance);
}

void fields(auto& field, Is<CrossSectionResult> auto& x) {
  field("model", x.model);
  field("l", x.l);
  field("c", x.c);
  field("z", x.z);
  field("kappa", x.kappa);
  field("mode_impedances", x.mode_impedances);
  field("mode_eps_eff", x.mode_eps_eff);
  field.if_any("kinetic_fraction", x.kinetic_fraction);
  field.if_any("geometry", x.geometry);
}

void fields(auto& field, Is<AcResult> auto& x) {
  field("f", x.f);
  field("values", x.values);
}

void fields(auto& /*field*/, Is<NoResult> auto& /*x*/) {}

void fields(auto& field, Is<TuneResult::Target> auto& x) {
  field("in", x.home);
  field("target_f", x.wanted_f);
  field("target_q", x.wanted_q);
  field("f", x.f);
  field("q_ext", x.q_ext);
  field("met", x.met);
}

void fields(auto& field, Is<TuneResult> auto& x) {
  field("reached", x.reached);
  field("values", x.values);
  field("targets", x.targets);
  field.if_any("remarks", x.remarks);
}

void fields(auto& field, Is<Run> auto& x) {
  field("index", x.number);
  field("params", x.params);
  field("unknowns", x.unknowns);
  field("ports", x.ports);
  field.if_any("tune", x.tune);
  field("analyses", x.analyses);
  field.if_any("error", x.error);
}

void fields(auto& field, Is<ResonatorStatistics> auto& x) {
  field("element", x.element);
  field("nominal_f", x.nominal_f);
  field("nominal_q", x.nominal_q);
  field("found", x.found);
  field("f_mean", x.f_mean);
  field("f_std", x.f_std);
  field("q_mean", x.q_mean);
  field("q_std", x.q_std);
  field("collisions", x.collisions);
}

void fields(auto& field, Is<Collision> auto& x) {
  field("first", x.first);
  field("second", x.second);
  field("runs", x.runs);
}

void fields(auto& field, Is<Yield> auto& x) {
  field("spacing", x.spacing);
  field("passed", x.passed);
  field("yield", x.share);
  field("yield_low", x.low);
  field("yield_high", x.high);
}

void fields(auto& field, Is<MonteCarloSummary> auto& x) {
  field("nominal", x.nominal);
  if (x.runs == 0) return;  // in a shard
  field("runs", x.runs);
  field("failed", x.failed);
  field("resonators", x.resonators);
  field("collisions", x.collisions);
  if (x.yield) fields(field, *x.yield);
}

void fields(auto& field, Is<MonteCarloRequest> auto& x) {
  field("runs", x.runs);
  field("seed", x.seed);
  field.if_any("spacing", x.spacing);
}

void fields(auto& field, Is<Shard> auto& x) {
  field("format", x.format);
  field("index", x.index);
  field("count", x.count);
  field("total_runs", x.total_runs);
  field("netlist", x.netlist);
}

void fields(auto& field, Is<Report> auto& x) {
  field("title", x.title);
  field.if_any("shard", x.shard);
  field.if_any("stepped", x.stepped);
  field.if_any("mc", x.monte_carlo);
  field("runs", x.runs);
  field.if_any("statistics", x.summaries);
}

inline std::span<const std::string_view> enum_names(Severity /*tag*/) {
  static constexpr std::string_view names[] = {"note", "warning", "error"};
  return names;
}

inline std::span<const std::string_view> enum_names(Backing /*tag*/) {
  static constexpr std::string_view names[] = {"air", "metal"};
  return names;
}

}  // namespace tlsim
