#include "solver/kernels/kernel.hpp"

void tlsim::run_avx2(Batch& batch) { Kernel<xsimd::fma3<xsimd::avx2>>::run(batch); }
