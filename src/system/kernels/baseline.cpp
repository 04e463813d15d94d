#include "system/kernels/kernel.hpp"

void tlsim::run_baseline(Block& block) { Kernel<xsimd::default_arch>::run(block); }
