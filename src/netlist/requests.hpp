#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "circuit/equations.hpp"
#include "fields/section/coplanar.hpp"
#include "support/diagnostics.hpp"

// What the cards of a netlist ask for, as plain data. Frequencies are in Hz.
namespace tlsim {

struct NamedValue {
  std::string name;
  double value = 0;
};

struct Band {
  double low = 0;
  double high = 0;
  double least_q = 10;

  /// 0 Hz is often a zero of det M or a branch point itself, so a search that starts there keeps clear of it.
  Band clear_of_zero() const { return {low > 0 ? low : 1e-6 * high, high, least_q}; }
};

struct Grid {
  enum class Spacing { linear, decade, octave, automatic };
  Spacing spacing = Spacing::linear;
  double count = 0;  ///< in all, or in each decade or octave
  double low = 0;
  double high = 0;

  /// Zero for an automatic grid.
  double size() const;
  /// Strictly rising, so there are fewer than size() if doubles cannot tell them apart.
  std::vector<double> frequencies() const;
};

struct SweepRequest {
  Grid grid;
};

struct PolesRequest {
  Band band;
};

struct KerrRequest {
  Band band;
};

struct ExpandRequest {
  struct Variable {
    std::string name;
    double base;
    double own;  ///< the netlist's value
  };
  Band band;
  std::vector<Variable> variables;  ///< none for an expansion in the coupling
  int order = 2;
};

struct FormulaRequest {
  Index coupler = 0;
  int mode = 1;
};

struct MatrixRequest {
  Complex f;
};

struct CrossSectionRequest {
  std::string name;
  std::shared_ptr<const LineModel> model;
  std::optional<CoplanarGeometry> geometry;
};

struct Probe {
  enum class Part { whole, magnitude, phase, decibels, real, imaginary };
  std::string name;
  Part part = Part::whole;
  Terminal voltage;
  std::optional<Index> current_of;  ///< an element, in place of the voltage
};

struct AcRequest {
  Grid grid;
  std::vector<Probe> probes;
};

using Request = std::variant<SweepRequest, PolesRequest, KerrRequest, ExpandRequest, FormulaRequest,
                             MatrixRequest, CrossSectionRequest, AcRequest>;

struct Command {
  Request request;
  Place place;
};

struct StepRequest {
  std::string name;
  std::vector<double> values;
  Place place;
};

struct TuneRequest {
  struct Knob {
    std::string name;
    double start;
    double low = -infinity;
    double high = infinity;
  };
  std::vector<Knob> knobs;
  std::optional<double> f;
  std::optional<double> q;
  std::string home;  ///< the element or instance that the pole lives in, or empty
  Place place;
};

struct MonteCarloRequest {
  std::size_t runs = 0;
  std::uint64_t seed = 1;
  std::optional<double> spacing;

  bool operator==(const MonteCarloRequest&) const = default;
};

}  // namespace tlsim
