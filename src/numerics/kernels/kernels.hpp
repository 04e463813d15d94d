#pragma once

// The inner loops of dense algebra. Their arguments are plain numbers and pointers, so that no code for a
// wider instruction set leaks into the rest of the program.

#include <cstddef>

#include "numerics/simd.hpp"

namespace tlsim {

/// One row of some vectors that are worked on together. It fills a line of the cache.
template <class T>
struct alignas(64) LanesOf {
  static constexpr std::size_t count = 64 / sizeof(T);
  T lane[count];
};
using Lanes = LanesOf<double>;
using Floats = LanesOf<float>;
inline constexpr std::size_t lane_count = Lanes::count;

/// y[r] += Σ_k a[r · row_stride + k · stride] x[k]
template <class T>
using Multiply = void (*)(std::size_t rows, std::size_t count, const T* a, std::size_t row_stride,
                          std::size_t stride, const LanesOf<T>* x, LanesOf<T>* y);

struct DenseKernels {
  Multiply<double> multiply;
  Multiply<float> multiply_floats;
  /// Of a Cholesky factor in panels of eight rows, each as [column]: finishes the columns of panels
  /// [from, to) in `count` ≤ 3 later panels from `first` on.
  void (*eliminate)(Lanes* const* panels, std::size_t first, std::size_t count, std::size_t from,
                    std::size_t to);
  /// With so many panels, which lie one after the other.
  void (*solve_lower)(const float* panels, std::size_t count, Floats* x);
  void (*solve_upper)(const float* panels, std::size_t count, Floats* x);
};

const DenseKernels& dense_kernels(simd::Baseline set);
const DenseKernels& dense_kernels(simd::Avx2 set);
const DenseKernels& dense_kernels(simd::Avx512 set);
/// Those of the active instruction set.
const DenseKernels& dense_kernels();

}  // namespace tlsim
