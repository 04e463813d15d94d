#pragma once

// Eight vectors of doubles, or sixteen of floats, are worked on at once, as a list of their rows.

#include <cstring>
#include <functional>
#include <span>
#include <vector>

#include "numerics/algebra/dense.hpp"
#include "numerics/kernels/kernels.hpp"

namespace tlsim {

/// As assign(count, {}), but several times faster. A buffer that is kept also saves the system's page faults.
template <class T>
void set_to_zeros(std::vector<LanesOf<T>>& buffer, std::size_t count) {
  if (!buffer.empty()) std::memset(buffer.data(), 0, std::min(count, buffer.size()) * sizeof(LanesOf<T>));
  buffer.resize(count);
}

/// sum += factor · added
inline void add_scaled(Floats& sum, float factor, Floats added) {
#pragma GCC unroll 16
  for (std::size_t lane = 0; lane < Floats::count; ++lane) sum.lane[lane] += factor * added.lane[lane];
}

/// Up to sixteen vectors of floats, by rows.
using FloatRows = std::vector<Floats>;

/// Of up to sixteen columns, and back.
FloatRows lanes_of(const MatrixView<double>& columns);
MatrixXd columns_of(std::span<const Floats> rows, Count count);

/// y += A x and y += Aᵀ x, which are quickest if A has few rows.
void add_product(const MatrixView<float>& a, const Floats* x, Floats* y);
void add_inner(const MatrixView<float>& a, const Floats* x, Floats* y);
void add_inner(const MatrixView<double>& a, const Lanes* x, Lanes* y);

/// A x, for an A of few rows.
FloatRows shares_of(const MatrixView<float>& a, std::span<const Floats> x);
void negate(std::span<Floats> x);
/// Takes from x its parts along the orthonormal rows of A.
void project_out(const MatrixView<float>& a, std::span<Floats> x);
/// Aᵀ, in floats.
MatrixXf as_rows(const MatrixView<double>& columns, unsigned threads = 1);

/// Calls work(first, count) for `width` of so many columns at a time.
void for_each_batch(Count columns, Count width, unsigned threads,
                    const std::function<void(Count, Count)>& work);

/// Calls work(first, count, its threads) for sixteen columns at a time. Teams of so many threads take a batch
/// each, and then share those that are too few for that.
void share_batches(Count columns, unsigned threads, const std::function<void(Count, Count, unsigned)>& work,
                   unsigned team = 1);

/// A linear map that replaces sixteen vectors by their images, on so many threads.
using LaneMap = std::function<void(FloatRows&, unsigned)>;
/// Applies it to sixteen columns at a time, each scaled so that floats can hold it.
MatrixXd in_lanes(const MatrixView<double>& columns, Count image_rows, const LaneMap& map,
                  unsigned threads = 1);

}  // namespace tlsim
