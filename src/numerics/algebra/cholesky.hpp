#pragma once

#include <functional>
#include <span>
#include <vector>

#include "numerics/kernels/kernels.hpp"
#include "support/parallel.hpp"

namespace tlsim {

/// The first row with which a matrix is not positive definite.
struct NotPositive {
  std::size_t row;
};

/// A = L Lᵀ for a matrix that grows by rows, each of which is factored once. Its size is a multiple of eight.
/// L is worked out in doubles, and kept in floats.
class GrowingCholesky {
 public:
  std::size_t size() const { return size_; }

  /// Takes the first of up to sixteen new rows, and gives them as [column], at least up to their diagonal.
  using RowsFrom = std::function<std::vector<Floats>(std::size_t)>;
  /// Adds rows up to that count, on several threads. One without a diagonal gets a one there. Throws
  /// NotPositive.
  void grow(std::size_t rows, const RowsFrom& rows_from, const Execution& execution);

  void solve_lower(std::span<Floats> x) const {
    dense_kernels().solve_lower(panels_.data(), size_ / lane_count, x.data());
  }
  void solve_upper(std::span<Floats> x) const {
    dense_kernels().solve_upper(panels_.data(), size_ / lane_count, x.data());
  }

 private:
  std::size_t size_ = 0;
  std::vector<float> panels_;  ///< of eight rows, each as [column][row]
};

}  // namespace tlsim
