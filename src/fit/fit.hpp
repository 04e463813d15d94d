#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "formats/traces/trace.hpp"

namespace tlsim {

struct FitOptions {
  std::optional<double> delay;  ///< --delay, in s. Without it, the fit finds the delay
};

struct Estimate {
  double value = 0;
  double error = 0;  ///< one standard error
};

/// Why the figures of a resonance are not to be trusted.
enum class FitDoubt {
  none,
  too_few_points,       ///< across the linewidth
  too_narrow_span,      ///< the trace covers less than a linewidth
  too_noisy,            ///< Q is uncertain by more than a quarter
  wrong_kind,           ///< a peak where the kind of trace has a dip, or the reverse
  poor_fit,             ///< the data depart from the model by more than their noise
  negative_internal_q,  ///< by more than its error allows
};

/// One resonance of S = a exp(jα) exp(−2πjfτ) [1 − n exp(jφ) (Q/|Q_e|) / (1 + 2jQ (f/f_r − 1))], where n is 1
/// for a notch and 2 for a reflection. A transmission trace has no level to compare its peak with, and so
/// leaves out q_ext, q_int and phi.
struct Resonance {
  Estimate f;                     ///< Hz
  Estimate q;                     ///< loaded
  std::optional<Estimate> q_ext;  ///< |Q_e|
  /// From 1/Q_i = 1/Q − cos φ/|Q_e|. Value and error are infinite if the loss cannot be told from zero.
  std::optional<Estimate> q_int;
  std::optional<double> q_int_at_least;  ///< where q_int is infinite: its lower bound, at two standard errors
  std::optional<Estimate> phi;           ///< rad
  std::optional<Estimate> delay;         ///< s. A given delay has the error 0

  std::size_t first_point = 0;  ///< the window of the trace that was fitted
  std::size_t point_count = 0;
  double rms_residual = 0;               ///< of |S − model| in the window
  std::function<Complex(double)> model;  ///< S at a frequency in the window, with background and neighbours
  FitDoubt doubt = FitDoubt::none;
};

enum class FitStatus {
  trusted,       ///< at least one resonance, and no doubt about any
  untrusted,     ///< something resonates, but at least one fit is in doubt or impossible
  no_resonance,  ///< or too few points to look for one
};

struct FitMessage {
  Severity severity;  ///< there is an error exactly if the status is not `trusted`
  std::string text;
};

struct FitResult {
  FitStatus status = FitStatus::no_resonance;
  std::vector<Resonance> resonances;  ///< by rising frequency, doubtful ones included
  std::vector<FitMessage> messages;
};

/// Finds and fits every resonance of a trace. Throws InputError if the trace breaks the rules stated in
/// Trace, or the delay is not finite.
FitResult fit_resonances(const Trace& trace, const FitOptions& options = {});

}  // namespace tlsim
