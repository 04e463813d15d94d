#include "fields/layout/kernels/table.hpp"

tlsim::layout::Kernels tlsim::layout::baseline_kernels() { return kernel_table<xsimd::default_arch>(); }
