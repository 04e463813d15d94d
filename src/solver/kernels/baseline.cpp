#include "solver/kernels/kernel.hpp"

void tlsim::run_baseline(Batch& batch) { Kernel<xsimd::default_arch>::run(batch); }
