#include "solver/determinant.hpp"

#include <numeric>

#include "tlsim/error.hpp"

namespace tlsim {
namespace {

/// Pivots that grow by g move the zeros by about g ε f, and so log det by g ε f d log det/df. For a count,
/// that must be small against a turn.
double tolerable_growth(Determinant::Accuracy accuracy, Complex f_times_slope) {
  if (accuracy == Determinant::Accuracy::for_refining) return 1e5;
  const double for_the_phase = 1e-3 / (epsilon * l1_norm(f_times_slope));
  return for_the_phase > 1e3 ? std::min(for_the_phase, 1e8) : 1e3;
}

}  // namespace

Determinant::Determinant(const Equations& equations, double typical_frequency, const Execution& execution,
                         Simd simd, Complex unit)
    : equations_(equations),
      options_{true, simd, execution.silent()},
      compiled_(compile_determinant(equations, damped_frequency(typical_frequency))),
      unit_(unit) {
  if (compiled_.status == Compiled::Status::too_dense)
    throw SolverError("the circuit is too densely connected for its poles to be found in memory");
}

std::vector<LogDeterminant> Determinant::at(std::span<const Complex> frequencies, Accuracy accuracy) const {
  using Status = LogDeterminant::Status;
  std::vector<LogDeterminant> results(frequencies.size());
  std::vector<std::size_t> open(frequencies.size());
  std::iota(open.begin(), open.end(), 0);

  enum class Order { common, neighbours, own };
  const auto attempt = [&](const Program& program, std::span<const std::size_t> points, Order order) {
    replay(
        program, points.size(), [&](std::size_t k) { return unit_ * frequencies[points[k]]; }, options_,
        [&](std::size_t k, const Lane& lane, unsigned /*worker*/) {
          const LogDeterminant result{Status::regular, lane.log_determinant() + program.log_constant,
                                      unit_ * lane.log_slope()};
          if (order != Order::own &&
              !(lane.growth() <= tolerable_growth(accuracy, result.slope * frequencies[points[k]])))
            return;
          if (order == Order::neighbours && !(lane.shrinkage() > 1e-20)) return;
          if (is_finite(result.log) && is_finite(result.slope))
            results[points[k]] = result;
          else if (lane.shrinkage() == 0)
            results[points[k]].status = Status::zero;
        });
  };
  const auto drop_settled = [&] {
    std::erase_if(open, [&](std::size_t point) { return results[point].status != Status::unknown; });
  };

  if (compiled_.status == Compiled::Status::ready) attempt(compiled_.program, open, Order::common);
  for (drop_settled(); !open.empty(); drop_settled()) {
    // An order that suits one frequency often suits its neighbours.
    constexpr std::size_t neighbours = 256;
    const std::size_t point = open.back();
    if (pivoted_)
      attempt(*pivoted_, std::span(open).last(std::min(open.size(), neighbours)), Order::neighbours);
    open.pop_back();
    if (results[point].status != Status::unknown) continue;
    Compiled own = compile_determinant(equations_, unit_ * frequencies[point]);
    if (own.status == Compiled::Status::singular) results[point].status = Status::zero;
    if (own.status != Compiled::Status::ready) continue;
    attempt(pivoted_.emplace(std::move(own.program)), std::span(&point, 1), Order::own);
  }
  return results;
}

}  // namespace tlsim
