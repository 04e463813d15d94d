#pragma once

#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "circuit/network.hpp"
#include "netlist/requests.hpp"

// What the analyses return: plain data in SI units. An infinite Q is `infinity`.
namespace tlsim {

struct Remark {
  Severity severity = Severity::note;  ///< an error marks a result that cannot be trusted
  std::string text;
};
using Remarks = std::vector<Remark>;

/// One square matrix for each point of a sweep.
struct MatrixSequence {
  std::size_t size = 0;
  std::vector<Complex> values;

  Complex at(std::size_t point, std::size_t row, std::size_t column) const {
    return values[(point * size + row) * size + column];
  }
};

struct SweepResult {
  static constexpr std::string_view kind = "sp";
  std::vector<double> f;
  MatrixSequence s;
};

struct Share {
  std::string element;
  double share = 0;
};

/// A mode's |V| along one conductor, at equal steps from the near end, relative to the mode's largest.
struct VoltageProfile {
  std::string element;
  std::size_t conductor = 0;  ///< from 1, or 0 if the line has only one
  std::string near_node;
  std::string far_node;
  double length = 0;
  std::vector<double> voltage;
};

struct Pole {
  double f = 0;
  double f_imag = 0;
  double q = infinity;
  double q_ext = infinity;
  double q_int = infinity;
  double linewidth = 0;
  std::vector<double> port_linewidths;
  std::vector<Share> where;              ///< the few elements with most of the energy, largest first
  double uncertainty = 0;                ///< of the zero, in Hz; not in JSON
  std::vector<VoltageProfile> profiles;  ///< only on request, and not in JSON
};

inline double quality_factor(Complex pole) {
  return pole.imag() == 0 ? infinity : pole.real() / (2 * pole.imag());
}

struct PolesResult {
  static constexpr std::string_view kind = "poles";
  Band band;
  bool complete = false;
  std::vector<Pole> poles;
};

struct KerrResult {
  static constexpr std::string_view kind = "kerr";
  PolesResult modes;
  std::vector<std::string> junctions;
  std::vector<std::vector<double>> participation;  ///< [mode][junction]
  std::vector<double> lifetimes;                   ///< of the energy, in s
  Matrix<double> chi;                              ///< to first order, with the anharmonicity on its diagonal
  std::vector<double> f_dressed;  ///< E(m) − E(0) in the nonlinear circuit; NaN if unknown
  Matrix<double> chi_dressed;  ///< E(m) + E(n) − E(m, n); NaN if negligible or unknown
};

struct FrequencyAndQ {
  double f = 0;
  double q = infinity;
};

struct SeriesTerm {
  std::vector<NamedValue> powers;
  Complex coefficient;
};

struct PoleSeries {
  Complex base;
  std::size_t multiplicity = 1;  ///< of the base pole
  std::vector<SeriesTerm> terms;
  FrequencyAndQ series;
  std::optional<FrequencyAndQ> exact;  ///< absent if the pole could not be followed
  bool converges = true;               ///< whether the sum is near the exact pole
};

struct ExpandResult {
  static constexpr std::string_view kind = "expand";
  std::vector<ExpandRequest::Variable> variables;
  int order = 0;
  bool complete = false;
  std::vector<PoleSeries> poles;
};

struct FormulaResult {
  static constexpr std::string_view kind = "formula";
  std::string coupler;
  int mode = 1;
  double f0 = 0;
  double theta = 0;
  double psi = 0;
  double kappa = 0;
  double f = 0;
  double q = infinity;
};

struct MatrixResult {
  static constexpr std::string_view kind = "matrix";
  struct Entry {
    std::size_t row = 0;
    std::size_t column = 0;
    Complex value;
  };
  Complex f;
  std::vector<std::string> unknowns;
  std::vector<std::string> equations;
  std::vector<Entry> entries;
  std::optional<double> log_abs_det;  ///< absent if the determinant is zero
  double arg_det = 0;
};

struct CrossSectionResult {
  static constexpr std::string_view kind = "xsection";
  std::string model;
  Matrix<double> l;
  Matrix<double> c;
  Matrix<double> z;
  Matrix<double> kappa;
  std::vector<double> mode_impedances;
  std::vector<double> mode_eps_eff;
  std::optional<std::vector<double>> kinetic_fraction;
  std::optional<CoplanarGeometry> geometry;
};

struct AcResult {
  static constexpr std::string_view kind = "ac";
  struct Curve {
    std::string name;
    std::variant<std::vector<Complex>, std::vector<double>> values;
  };
  std::vector<double> f;
  std::vector<Curve> values;
};

/// An analysis that gave nothing. Its remarks say why.
struct NoResult {
  std::string kind;
};

using Result = std::variant<SweepResult, PolesResult, KerrResult, ExpandResult, FormulaResult, MatrixResult,
                            CrossSectionResult, AcResult, NoResult>;

struct Analysis {
  Result result;
  Remarks remarks;

  std::string_view kind() const {
    return std::visit([](const auto& held) { return std::string_view(held.kind); }, result);
  }
};

struct TuneResult {
  struct Target {
    std::string home;
    std::optional<double> wanted_f;
    std::optional<double> wanted_q;
    double f = 0;
    double q_ext = infinity;
    bool met = false;
  };
  bool reached = false;
  std::vector<NamedValue> values;
  std::vector<Target> targets;
  Remarks remarks;
};

}  // namespace tlsim
