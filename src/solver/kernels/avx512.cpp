#include "solver/kernels/kernel.hpp"

void tlsim::run_avx512(Batch& batch) { Kernel<xsimd::avx512f>::run(batch); }
