#include "system/kernels/kernel.hpp"

void tlsim::run_avx2(Block& block) { Kernel<xsimd::fma3<xsimd::avx2>>::run(block); }
