#include "fields/layout/kernels/table.hpp"

tlsim::layout::Kernels tlsim::layout::avx2_kernels() { return kernel_table<xsimd::fma3<xsimd::avx2>>(); }
