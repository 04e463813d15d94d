#pragma once

#include <functional>
#include <vector>

#include "solver/tape.hpp"
#include "support/parallel.hpp"

namespace tlsim {

enum class Simd { baseline, avx2, avx512 };

/// What this processor can run, the widest last.
const std::vector<Simd>& available_simd();

/// The outcome of a program at one frequency.
class Lane {
 public:
  Lane(const Batch& batch, std::size_t lane) : batch_(batch), lane_(lane) {}

  Complex output(std::size_t number) const {
    const double* row = batch_.outputs + 2 * number * batch_.lanes + lane_;
    return {row[0], row[batch_.lanes]};
  }
  /// Without the program's constant.
  Complex log_determinant() const {
    return std::log(Complex(batch_.determinant_real[lane_], batch_.determinant_imag[lane_])) +
           batch_.log_scale[lane_];
  }
  Complex log_slope() const { return {batch_.slope_real[lane_], batch_.slope_imag[lane_]}; }
  /// The extremes of the pivots, each relative to its size at the reference frequency.
  double growth() const { return std::sqrt(batch_.largest_pivot[lane_]); }
  double shrinkage() const { return std::sqrt(batch_.smallest_pivot[lane_]); }

 private:
  const Batch& batch_;
  std::size_t lane_;
};

struct ReplayOptions {
  bool with_derivative = false;
  Simd simd = available_simd().back();
  Execution execution;
};

/// Runs the program at frequency(0), frequency(1), … and calls receive(point, lane, worker) for each, from
/// several threads.
void replay(const Equations& equations, const Program& program, std::size_t points,
            const std::function<Complex(std::size_t)>& frequency, const ReplayOptions& options,
            const std::function<void(std::size_t, const Lane&, unsigned)>& receive);

}  // namespace tlsim
