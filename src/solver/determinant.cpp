#include "solver/determinant.hpp"

#include <numeric>

#include "tlsim/error.hpp"

namespace tlsim {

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
  const double most_growth = accuracy == Accuracy::for_counting ? 1e8 : 1e5;
  std::vector<LogDeterminant> results(frequencies.size());
  std::vector<std::size_t> open(frequencies.size());
  std::iota(open.begin(), open.end(), 0);

  const auto attempt = [&](const Program& program, std::span<const std::size_t> points, double growth) {
    replay(
        equations_, program, points.size(), [&](std::size_t k) { return unit_ * frequencies[points[k]]; },
        options_,
        [&](std::size_t k, const Lane& lane, unsigned /*worker*/) {
          const LogDeterminant result{Status::regular, lane.log_determinant() + program.log_constant,
                                      unit_ * lane.log_slope()};
          if (lane.growth() <= growth && is_finite(result.log) && is_finite(result.slope))
            results[points[k]] = result;
          else if (lane.growth() <= growth && lane.shrinkage() == 0)
            results[points[k]].status = Status::zero;
        });
  };
  const auto drop_settled = [&] {
    std::erase_if(open, [&](std::size_t point) { return results[point].status != Status::unknown; });
  };

  if (compiled_.status == Compiled::Status::ready) attempt(compiled_.program, open, most_growth);
  for (drop_settled(); !open.empty(); drop_settled()) {
    const std::size_t point = open.back();
    open.pop_back();
    const Compiled pivoted = compile_determinant(equations_, unit_ * frequencies[point]);
    if (pivoted.status == Compiled::Status::singular) results[point].status = Status::zero;
    if (pivoted.status != Compiled::Status::ready) continue;
    attempt(pivoted.program, std::span(&point, 1), infinity);
    // An order that suits one frequency often suits its neighbours.
    constexpr std::size_t neighbours = 256;
    attempt(pivoted.program, std::span(open).last(std::min(open.size(), neighbours)), most_growth);
  }
  return results;
}

}  // namespace tlsim
