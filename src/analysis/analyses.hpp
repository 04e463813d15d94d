#pragma once

#include "analysis/modes.hpp"
#include "netlist/design.hpp"

// One function for each kind of request. None prints anything. Each throws SolverError if it has no result.
namespace tlsim {

/// What an analysis works on.
struct Subject {
  const Network& network;
  const Equations& equations;
  Execution execution = {};
  Rebuild rebuild = {};  ///< only .expand needs it
  bool with_profiles = false;
};

SweepResult analyse(const Subject& subject, const SweepRequest& request, Remarks& remarks);
PolesResult analyse(const Subject& subject, const PolesRequest& request, Remarks& remarks);
KerrResult analyse(const Subject& subject, const KerrRequest& request, Remarks& remarks);
ExpandResult analyse(const Subject& subject, const ExpandRequest& request, Remarks& remarks);
FormulaResult analyse(const Subject& subject, const FormulaRequest& request, Remarks& remarks);
MatrixResult analyse(const Subject& subject, const MatrixRequest& request, Remarks& remarks);
CrossSectionResult analyse(const Subject& subject, const CrossSectionRequest& request, Remarks& remarks);
AcResult analyse(const Subject& subject, const AcRequest& request, Remarks& remarks);

/// S at frequencies that do not fall.
SweepResult sweep_at(const Subject& subject, std::vector<double> frequencies);
/// The poles of a band, with a look at each mode as in describe_poles. `prepare` first gets their count.
PolesResult find_poles(const Subject& subject, const Band& band, Remarks& remarks,
                       const std::function<void(std::size_t)>& prepare = {},
                       const std::function<void(std::size_t, const Mode&)>& inspect = {});

/// A note if a sweep's points are too far apart for some of the poles.
std::optional<Remark> missed_resonances(const SweepResult& sweep, const PolesResult& poles);

}  // namespace tlsim
