#include "numerics/kernels/products.hpp"

const tlsim::DenseKernels& tlsim::dense_kernels(simd::Baseline /*set*/) {
  return dense_kernels_for<xsimd::default_arch>;
}
