#pragma once

// The error estimate, and the choice of enrichment functions.
//
// The energy between two fields is wrong by the energy between their errors. That is estimated by the sum,
// over the enrichment functions, of the product of the two fields' error indicators.

#include <vector>

#include "fields/layout/accuracy.hpp"
#include "fields/layout/solve/field_problem.hpp"

namespace tlsim::layout {

/// A relative error: Σ electric · |e_first e_second| + Σ magnetic · |m_first m_second| over the indicators.
struct QuantityOfInterest {
  Count first = 0;
  Count second = 0;
  double electric = 0;
  double magnetic = 0;
  std::vector<bool> patches{};  ///< those where it counts, unless that is everywhere
};

struct ErrorIndicators : FieldProblem::Indicators {
  std::vector<QuantityOfInterest> quantities{};
};

/// An entry off the diagonal counts against this share of its two diagonal entries, if it is less itself.
inline constexpr double weakest_counted = 0.01;

/// The quantities of interest for each entry of a matrix of energies between the fields from `first` on.
void add_matrix_quantities(const MatrixXd& energies, EnergyOperator::Kind kind, Count first,
                           std::vector<QuantityOfInterest>& quantities);

class Refiner {
 public:
  Refiner(FieldProblem& problem, double tolerance) : problem_(problem), tolerance_(tolerance) {}

  /// Estimates the error. Returns false if the problem stays as it is, because it is good enough or can get
  /// no better on this mesh.
  /// After `first` come so many further quantities, of which each call of `next` gives a few.
  bool refine(const ErrorIndicators& first, std::size_t further = 0,
              const std::function<ErrorIndicators()>& next = {});

  Accuracy accuracy() const;

 private:
  /// The error in degrees above the highest, now that so many quantities of interest are left.
  double out_of_reach(std::size_t quantities) const;

  FieldProblem& problem_;
  double tolerance_;
  double error_ = infinity;
  /// For each round, what each quantity of interest gained from the highest degrees, in rising order.
  std::vector<std::vector<double>> last_degrees_;
  std::optional<Point> worst_place_;
};

}  // namespace tlsim::layout
