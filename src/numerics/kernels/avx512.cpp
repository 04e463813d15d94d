#include "numerics/kernels/products.hpp"

const tlsim::DenseKernels& tlsim::dense_kernels(simd::Avx512 /*set*/) {
  return dense_kernels_for<xsimd::avx512f>;
}
