// From a fitted model to f, Q and its parts, with a judgement of whether they can be trusted.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "fit/window.hpp"
#include "support/text.hpp"

namespace tlsim::fit {
namespace {

constexpr std::size_t least_points_in_linewidth = 3;
constexpr double alarm_errors = 4;  // standard errors beyond which a figure is taken to be impossible

double loaded_q(const Model& model) { return model.modes[0].frequency() / model.modes[0].linewidth(); }

/// The diameter d of a dip, with its direction: 1 + w/(f − f_p) = 1 − d/(1 + 2jQ (f/f_r − 1)).
Complex diameter(const Model& model) { return model.modes[0].weight / (j * model.modes[0].pole.imag()); }

/// The diameter of the circle in the plane of S.
double circle_size(const Model& model) {
  const double level =
      model.shape == Shape::dip ? std::abs(model.background_at(model.modes[0].frequency())) : 1;
  return level * std::abs(diameter(model));
}

/// −(d arg S/df)/2π of the background at the resonance.
double background_delay(const Model& model) {
  if (model.background.size() <= 1) return model.delay;
  Model polynomial = model;
  polynomial.delay = 0;
  const double f = model.modes[0].frequency();
  const double step = 1e-3 * model.half_span;
  return model.delay -
         std::arg(polynomial.background_at(f + step) / polynomial.background_at(f - step)) / (4 * pi * step);
}

std::optional<Estimate> delay_of(const Fit& fit, const Scan& scan) {
  if (scan.delay_is_given) return Estimate{scan.delay, 0};
  // To first order, a delay does to a peak what leakage past the resonator does.
  if (scan.shape == Shape::peak && !fit.model.background.empty()) return std::nullopt;
  return fit.estimate(background_delay);
}

/// Sets q_ext, phi and q_int. A reflection's circle is twice the size of a notch's.
void split_losses(const Fit& fit, TraceKind kind, Resonance& resonance) {
  const double full_diameter = kind == TraceKind::reflection ? 2 : 1;
  const Complex direction = diameter(fit.model);
  resonance.q_ext =
      fit.estimate([&](const Model& m) { return full_diameter * loaded_q(m) / std::abs(diameter(m)); });
  resonance.phi =
      fit.estimate([&](const Model& m) { return std::arg(direction) + std::arg(diameter(m) / direction); });

  // 1/Q_i is near normally distributed, which Q_i is not. Even an exact sweep resolves it only to a share of
  // 1/Q.
  const Estimate loss =
      fit.estimate([&](const Model& m) { return (1 - diameter(m).real() / full_diameter) / loaded_q(m); });
  const double least_loss = 1e-6 / resonance.q.value;
  if (loss.value > 2 * loss.error + least_loss ||
      loss.value < -alarm_errors * loss.error - 100 * least_loss) {
    resonance.q_int = {1 / loss.value, loss.error / (loss.value * loss.value)};
  } else {
    resonance.q_int = {infinity, infinity};
    resonance.q_int_at_least = 1 / (std::max(loss.value, 0.0) + 2 * loss.error + least_loss);
  }
}

/// Whether the resonance goes the wrong way for the kind of trace.
bool has_wrong_shape(const Fit& fit) {
  if (fit.model.shape == Shape::peak) {
    const double f = fit.model.modes[0].frequency();
    return std::abs(fit.model(f)) < 1.05 * std::abs(fit.model.background_at(f));
  }
  constexpr double largest_diameter = 5;  // a lossless reflection has 2, and asymmetry adds to it
  const Estimate depth = fit.estimate([](const Model& m) { return diameter(m).real(); });
  return depth.value < -alarm_errors * depth.error || std::abs(diameter(fit.model)) > largest_diameter;
}

/// The part of the residuals that is not noise, as a share of the circle.
double relative_misfit(const Fit& fit) {
  if (fit.is_white()) return 0;
  return std::sqrt(fit.correlation * fit.squares / static_cast<double>(fit.points)) / circle_size(fit.model);
}

/// The second difference of the background across the linewidth, as a share of the circle. Where it is large,
/// the background has taken up a distortion of the resonance.
Estimate background_bend(const Fit& fit) {
  return fit.estimate([](Model model) {
    model.delay = 0;
    const double f = model.modes[0].frequency();
    const double half = model.modes[0].linewidth() / 2;
    return std::abs(model.background_at(f - half) - 2.0 * model.background_at(f) +
                    model.background_at(f + half)) /
           circle_size(model);
  });
}

std::size_t points_in_linewidth(const Mode& mode, Points points) {
  return points.index_of(mode.frequency() + mode.linewidth() / 2) -
         points.index_of(mode.frequency() - mode.linewidth() / 2);
}

struct Verdict {
  FitDoubt doubt = FitDoubt::none;
  std::string remark;  ///< continues "the resonance at … "; without a doubt, it is a warning
};

Verdict judge(const Fit& fit, const Resonance& resonance, Points points, TraceKind kind) {
  constexpr double tolerable_misfit = 0.02;
  const Mode& mode = fit.model.modes[0];
  const double q_uncertainty = resonance.q.error / resonance.q.value;
  const std::size_t across = points_in_linewidth(mode, points);
  const std::string sparse = fmt::format("has too few points across it ({} in its linewidth of {})", across,
                                         with_unit(mode.linewidth(), "Hz", 3));
  const bool is_sparse = across < least_points_in_linewidth;

  if (is_sparse && !(q_uncertainty < 1e-3 && mode.pole.imag() > 0))
    return {FitDoubt::too_few_points, sparse +
                                          "; sweep it in finer steps, unless it is a glitch or the jump of a "
                                          "distorted, nonlinear resonance"};
  if (has_wrong_shape(fit))
    return {FitDoubt::wrong_kind,
            kind == TraceKind::transmission
                ? "is no peak, so the model does not fit; try --kind notch or --kind reflection"
                : "is no dip, so the model does not fit; try --kind transmission"};
  const Estimate bend = background_bend(fit);
  const double misfit = std::max(relative_misfit(fit), bend.value > 3 * bend.error ? bend.value : 0);
  if (misfit > tolerable_misfit)
    return {FitDoubt::poor_fit,
            fmt::format("does not fit the model: beyond their noise, the data depart from it by {:.2g}% of "
                        "the circle; the resonator may be nonlinear, or may have drifted during the sweep",
                        100 * misfit)};
  if (mode.linewidth() > points.span())
    return {FitDoubt::too_narrow_span,
            fmt::format("is {} wide, which is more than the trace; sweep a wider span",
                        with_unit(mode.linewidth(), "Hz", 3))};
  if (!(q_uncertainty < 0.25))
    return {FitDoubt::too_noisy,
            fmt::format("is too weak for the noise: its Q is uncertain by {:.0f}%", 100 * q_uncertainty)};
  if (resonance.q_int && resonance.q_int->value < 0)
    return {FitDoubt::negative_internal_q,
            fmt::format("has a negative internal Q, which no passive resonator has; {}",
                        kind == TraceKind::notch
                            ? "if the trace is a reflection, give --kind reflection"
                            : "check the calibration, and look for leakage past the circulator")};
  if (is_sparse)
    return {FitDoubt::none, sparse + " to show its shape; the figures rest on the very low noise"};
  if (!fit.is_white() && relative_misfit(fit) > tolerable_misfit / 200)
    return {FitDoubt::none, fmt::format("leaves residuals that are not independent noise; its errors are "
                                        "widened {:.2g} times to allow for that",
                                        std::sqrt(fit.inflation()))};
  for (const Mode& other : std::span(fit.model.modes).subspan(1))
    if (std::abs(other.frequency() - mode.frequency()) < std::min(other.linewidth(), mode.linewidth()))
      return {FitDoubt::none,
              "overlaps another; the two may be one distorted resonance, and otherwise share their coupling"};
  return {};
}

}  // namespace

void report_resonance(const WindowFit& window, const Scan& scan, TraceKind kind, FitResult& result) {
  const Fit& fit = window.fit;
  const Mode& mode = fit.model.modes[0];
  const std::string context = "the resonance at " + with_unit(mode.frequency(), "Hz", 9);
  if (mode.pole.imag() < 0 && points_in_linewidth(mode, scan.points) >= least_points_in_linewidth) {
    result.remarks.push_back(
        {Severity::error, context + " turns anticlockwise, so that it would grow in time; if the data follow "
                                    "exp(−jωt), or have their two parts swapped, give --conjugate"});
    return;
  }

  Resonance resonance;
  resonance.f = {mode.frequency(), std::sqrt(fit.covariance(0, 0))};
  resonance.q = fit.estimate(loaded_q);
  if (kind != TraceKind::transmission) split_losses(fit, kind, resonance);
  resonance.delay = delay_of(fit, scan);
  resonance.first_point = window.first_point;
  resonance.point_count = fit.points;
  resonance.rms_residual = std::sqrt(fit.squares / static_cast<double>(fit.points));
  resonance.model = fit.model;

  const auto [doubt, remark] = judge(fit, resonance, scan.points, kind);
  resonance.doubt = doubt;
  if (!remark.empty())
    result.remarks.push_back(
        {doubt == FitDoubt::none ? Severity::warning : Severity::error, context + " " + remark});
  result.resonances.push_back(std::move(resonance));
}

}  // namespace tlsim::fit
