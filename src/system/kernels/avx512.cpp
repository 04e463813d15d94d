#include "system/kernels/kernel.hpp"

void tlsim::run_avx512(Block& block) { Kernel<xsimd::avx512dq>::run(block); }
