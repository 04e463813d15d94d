#pragma once

#include <Eigen/Core>
#include <span>
#include <vector>

#include "support/constants.hpp"

// By Cramer's rule, each output is N(f)/D(f) with D = det M. Neither N nor D has a pole, and both turn no
// faster than the circuit's delays allow, however sharp its resonances are. So both are polynomials on a
// short interval, to rounding. A resonance cannot hide between the samples: it is a zero of D near the real
// axis, and where D is small against its error, the interpolant says so.
namespace tlsim {

/// The outputs of a circuit between two real frequencies, from their values at Chebyshev points.
class Interpolant {
 public:
  static constexpr int nodes = 32;
  /// The estimated error of a value that is given, relative to that value.
  static constexpr double tolerance = 1e-10;

  /// The widest interval that is worth a try, for a circuit with this sum of delays.
  static double widest(double delay) { return 2 / delay; }

  Interpolant(double low, double high, double delay, std::size_t outputs);

  double node(int k) const { return frequencies_(k); }
  /// Each node takes its sample once, on any thread. One that gets none leaves the interpolant unresolved.
  void set_sample(int k, Complex log_determinant, std::span<const Complex> outputs);
  /// Call it once, after all samples. False if no value can meet the tolerance.
  bool resolve();
  /// False if one of the values does not meet the tolerance.
  bool evaluate(double f, std::span<Complex> values) const;

 private:
  using Samples = Eigen::Array<double, nodes, 1>;
  struct Polynomial {
    Samples real = Samples::Constant(not_a_number);
    Samples imag = Samples::Zero();
    double error = 0;

    Complex operator[](int k) const { return {real(k), imag(k)}; }
    void set(int k, Complex value);
    Complex weighted_sum(const Samples& weights) const {
      return {(weights * real).sum(), (weights * imag).sum()};
    }
    bool estimate_error();
  };

  Samples frequencies_;
  double delay_;
  Polynomial denominator_;
  std::vector<Polynomial> numerators_;
};

}  // namespace tlsim
