#include "fields/layout/kernels/table.hpp"

tlsim::layout::Kernels tlsim::layout::avx512_kernels() { return kernel_table<xsimd::avx512f>(); }
