#pragma once

// A potential cos kx on the surface of a half-space has an energy in proportion to
//
//     |k| = (2/π) ∫ k²/(k² + s²) ds.
//
// With n nodes for each factor e in s, the trapezoidal rule gives that integral to 2 exp(−π² n). Each of its
// terms is the energy of one node that is tied to the surface, with the slope s (u − u_surface). Finite
// elements would take three times as many nodes.

#include <cstddef>
#include <vector>

namespace tlsim::thick {

/// In 1/m.
struct Wavenumbers {
  double least = 0;
  double most = 0;
};

class HalfSpaceRule {
 public:
  struct Term {
    double s;
    double weight;  ///< the height that its node stands for
  };

  /// It has more nodes for the wavenumbers of the `strips`. Weak couplings are small differences of their
  /// energies.
  HalfSpaceRule(Wavenumbers strips, int refinement);

  /// About how much it may change an energy by, as a share. That oscillates with the geometry, so two
  /// refinements may agree by chance.
  static double error(int refinement);

  /// How many nodes cover a range.
  std::size_t size_for(Wavenumbers range) const;
  /// So many terms on from s, which is not among them: upwards for a count above zero, and else downwards.
  std::vector<Term> terms_after(double s, std::ptrdiff_t count) const;

 private:
  // With x = ln s: the number of the node there, and its derivative.
  double number_at(double x) const;
  double density_at(double x) const;

  double first_, last_;  // the x of the strips
  double base_density_, added_density_;
};

}  // namespace tlsim::thick
