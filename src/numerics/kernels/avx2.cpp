#include "numerics/kernels/products.hpp"

const tlsim::DenseKernels& tlsim::dense_kernels(simd::Avx2 /*set*/) {
  return dense_kernels_for<xsimd::fma3<xsimd::avx2>>;
}
