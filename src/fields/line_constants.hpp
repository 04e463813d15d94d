#pragma once

#include <vector>

#include "fields/loss_budget.hpp"
#include "numerics/series.hpp"
#include "tlsim/matrix.hpp"

namespace tlsim {

/// An inductance per metre that fades above a frequency, as l/(1 + jf/frequency).
struct Relaxation {
  Series frequency;
  Matrix<Series> l;
};

/// A part of −Im C.
struct DielectricLoss {
  LossCause cause;
  Matrix<double> c;
};

/// A line's matrices per metre, in dV/dz = −(R + R_s √f + jωL + jω Σ eddies) I and dI/dz = −(G + jωC) V.
struct LineConstants {
  LineConstants(Matrix<Series> inductance, Matrix<Series> capacitance);

  Matrix<Series> l;
  Matrix<Series> c;  ///< the Maxwell matrix. Dielectric loss is its negative imaginary part
  Matrix<Series> r;
  Matrix<Series> rs;
  Matrix<Series> g;
  std::vector<double> kinetic_fraction;           ///< of each conductor, if the model knows it
  bool causal = false;                            ///< whether R_s √f has an equal reactance
  std::vector<Relaxation> eddies;                 ///< the inductance inside a normal metal
  std::vector<DielectricLoss> dielectric_losses;  ///< if empty, all is the substrate's

  std::size_t conductors() const { return l.size(); }
  /// Whether the impedance and the speeds depend on frequency.
  bool dispersive() const;
  bool resistive() const;
};

/// One conductor. The speed is in m/s.
LineConstants single_line(const Series& impedance, const Series& speed, const Series& loss_tangent);

/// Two conductors in a homogeneous medium, by the paper's (27) and (28).
LineConstants coupled_pair(const Series& z1, const Series& z2, const Series& kappa, const Series& speed,
                           const Series& loss_tangent);

/// κ of each pair, −C_ik/√(C_ii C_kk), with zeros on the diagonal.
Matrix<double> coupling_coefficients(const LineConstants& line);

/// The κ of the most strongly coupled pair, by C or else by L. Zero for one conductor.
double largest_coupling(const LineConstants& line);

/// The line with all its coupling multiplied by `share`. For two conductors in a homogeneous medium that is
/// κ of (28), with Z1, Z2 and the speed held.
LineConstants with_coupling_scaled(LineConstants line, const Series& share);

// These throw InputError, with the rule that the matrix breaks.
enum class Definiteness { positive, non_negative };
void require_symmetric_definite(const Matrix<Series>& matrix, const char* name, Definiteness definiteness);
void require_maxwell_signs(const Matrix<Series>& capacitance);

}  // namespace tlsim
