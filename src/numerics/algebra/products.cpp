#include "numerics/algebra/lanes.hpp"
#include "support/constants.hpp"
#include "support/parallel.hpp"

namespace tlsim {
namespace {

Count slab_rows(const MatrixView<double>& a) {
  constexpr Count cached_entries = 1 << 16;
  return std::max<Count>(256, cached_entries / std::max<Count>(a.cols(), 1) / 8 * 8);
}

/// A complex matrix as a real one, with a row for the real and a row for the imaginary parts of each row.
auto in_parts(const MatrixView<Complex>& a) {
  return MatrixXd::Map(reinterpret_cast<const double*>(a.data()), 2 * a.rows(), a.cols(),
                       Eigen::OuterStride<>(2 * a.outerStride()));
}

/// Calls visit(first, count) for runs of rows that are few enough to stay in the cache.
void for_each_slab(const MatrixView<double>& a, unsigned threads, auto visit) {
  const Count slab = slab_rows(a);
  parallel_for(static_cast<std::size_t>((a.rows() + slab - 1) / slab), threads,
               [&](std::size_t k, unsigned /*worker*/) {
                 visit(as_count(k) * slab, std::min(slab, a.rows() - as_count(k) * slab));
               });
}

/// Those of a slab that are not all zero, with their numbers. The constraints of a layout have few.
std::pair<MatrixXd, std::vector<Count>> used_columns(const MatrixView<double>& slab) {
  std::vector<Count> used;
  for (Count k = 0; k < slab.cols(); ++k)
    if ((slab.col(k).array() != 0).any()) used.push_back(k);
  return {slab(Eigen::all, used), used};
}

MatrixXd slab_product(const MatrixView<double>& slab, const MatrixView<double>& b) {
  const auto [packed, used] = used_columns(slab);
  return packed.cols() == slab.cols() ? product(packed, b) : product(packed, MatrixXd(b(used, Eigen::all)));
}

/// y += A x, in strips of so few columns that the cache can follow them.
template <class T>
void add_in_strips(Multiply<T> multiply, const auto& a, std::size_t strip, const LanesOf<T>* x,
                   LanesOf<T>* y) {
  const auto rows = static_cast<std::size_t>(a.rows()), columns = static_cast<std::size_t>(a.cols()),
             stride = static_cast<std::size_t>(a.outerStride());
  for (std::size_t first = 0; first < columns; first += strip)
    multiply(rows, std::min(strip, columns - first), a.data() + first * stride, 1, stride, x + first, y);
}

/// Calls visit(row, lane), for so few rows at a time that they stay in the first cache.
void for_each_entry(Count rows, Count lanes, auto visit) {
  constexpr Count run = 128;
  for (Count first = 0; first < rows; first += run)
    for (Count lane = 0, end = std::min(rows, first + run); lane < lanes; ++lane) {
#pragma GCC unroll 4
      for (Count row = first; row < end; ++row) visit(row, lane);
    }
}

template <class T>
constexpr std::array<double, LanesOf<T>::count> ones = [] {
  std::array<double, LanesOf<T>::count> all{};
  all.fill(1);
  return all;
}();

template <class T>
std::vector<LanesOf<T>> as_lanes(const MatrixView<double>& columns,
                                 std::array<double, LanesOf<T>::count> scales) {
  std::vector<LanesOf<T>> rows(static_cast<std::size_t>(columns.rows()));
  for_each_entry(columns.rows(), columns.cols(),
                 [to = rows.data(), from = columns.data(), stride = columns.outerStride(), &scales](
                     Count row, Count lane) {
                   to[row].lane[lane] = static_cast<T>(scales.data()[lane] * from[lane * stride + row]);
                 });
  return rows;
}

template <class T>
void from_lanes(std::span<const LanesOf<T>> rows, std::array<double, LanesOf<T>::count> scales,
                Eigen::Ref<MatrixXd> columns) {
  for_each_entry(
      columns.rows(), columns.cols(),
      [from = rows.data(), to = columns.data(), stride = columns.outerStride(), &scales](
          Count row, Count lane) { to[lane * stride + row] = scales.data()[lane] * from[row].lane[lane]; });
}

}  // namespace

const DenseKernels& dense_kernels() {
  return *simd::dispatch([](auto set) { return &dense_kernels(set); });
}

FloatRows lanes_of(const MatrixView<double>& columns) { return as_lanes<float>(columns, ones<float>); }

MatrixXd columns_of(std::span<const Floats> rows, Count count) {
  MatrixXd columns(rows.size(), count);
  from_lanes(rows, ones<float>, columns);
  return columns;
}

void add_inner(const MatrixView<double>& a, const Lanes* x, Lanes* y) {
  dense_kernels().multiply(static_cast<std::size_t>(a.cols()), static_cast<std::size_t>(a.rows()), a.data(),
                           static_cast<std::size_t>(a.outerStride()), 1, x, y);
}

void add_product(const MatrixView<float>& a, const Floats* x, Floats* y) {
  add_in_strips(dense_kernels().multiply_floats, a, 128, x, y);
}

void add_inner(const MatrixView<float>& a, const Floats* x, Floats* y) {
  const auto rows = static_cast<std::size_t>(a.rows());
  if (rows > 0)
    dense_kernels().multiply_floats(static_cast<std::size_t>(a.cols()), rows, a.data(),
                                    static_cast<std::size_t>(a.outerStride()), 1, x, y);
}

FloatRows shares_of(const MatrixView<float>& a, std::span<const Floats> x) {
  FloatRows shares(static_cast<std::size_t>(a.rows()));
  add_product(a, x.data(), shares.data());
  return shares;
}

void negate(std::span<Floats> x) {
  for (Floats& row : x) add_scaled(row, -2, row);
}

void project_out(const MatrixView<float>& a, std::span<Floats> x) {
  if (a.rows() == 0) return;
  FloatRows shares = shares_of(a, x);
  negate(shares);
  add_inner(a, shares.data(), x.data());
}

MatrixXf as_rows(const MatrixView<double>& columns, unsigned threads) {
  MatrixXf rows(columns.cols(), columns.rows());
  for_each_batch(columns.rows(), 64, threads, [&](Count first, Count count) {
    rows.middleCols(first, count) = MatrixXf(columns.middleRows(first, count).cast<float>()).transpose();
  });
  return rows;
}

void for_each_batch(Count columns, Count width, unsigned threads,
                    const std::function<void(Count, Count)>& work) {
  parallel_for(static_cast<std::size_t>((columns + width - 1) / width), threads,
               [&](std::size_t batch, unsigned /*worker*/) {
                 work(as_count(batch) * width, std::min(width, columns - as_count(batch) * width));
               });
}

void share_batches(Count columns, unsigned threads, const std::function<void(Count, Count, unsigned)>& work,
                   unsigned team) {
  constexpr Count width = Floats::count;
  const unsigned teams = std::max(1U, threads / team);
  const Count batches = (columns + width - 1) / width, left = batches % teams,
              split = std::min(columns, (batches - left) * width);
  for_each_batch(split, width, teams,
                 [&](Count first, Count count) { work(first, count, std::max(1U, threads / teams)); });
  for_each_batch(columns - split, width, threads, [&](Count first, Count count) {
    work(split + first, count, threads / static_cast<unsigned>(left));
  });
}

MatrixXd in_lanes(const MatrixView<double>& columns, Count image_rows, const LaneMap& map, unsigned threads) {
  MatrixXd result(image_rows, columns.cols());
  if (columns.rows() == 0) return result.setZero();
  share_batches(columns.cols(), threads, [&](Count first, Count count, unsigned own_threads) {
    std::array<double, Floats::count> scales{}, inverses{};
    for (std::size_t lane = 0; as_count(lane) < count; ++lane) {
      const double largest = columns.col(first + as_count(lane)).cwiseAbs().maxCoeff();
      scales[lane] = std::isnormal(largest) ? std::ldexp(1.0, std::ilogb(largest)) : 1;
      inverses[lane] = 1 / scales[lane];
    }
    FloatRows rows = as_lanes<float>(columns.middleCols(first, count), inverses);
    map(rows, own_threads);
    from_lanes<float>(rows, scales, result.middleCols(first, count));
  });
  return result;
}

// A tall A is taken in slabs of rows, each of which stays in the cache while it meets all of B.
template <>
MatrixXd multiply(const MatrixView<double>& a, const MatrixView<double>& b, bool a_is_adjoint,
                  unsigned threads) {
  const Count rows = a_is_adjoint ? a.cols() : a.rows();
  if (b.cols() < 2 || a.size() < 64)
    return a_is_adjoint ? MatrixXd(a.transpose().lazyProduct(b)) : MatrixXd(a.lazyProduct(b));
  const Count slab = slab_rows(a), slabs = (a.rows() + slab - 1) / slab;
  if (slabs <= 2 || b.cols() <= as_count(lane_count)) {
    MatrixXd result(rows, b.cols());
    std::vector<Lanes> image;
    for (Count first = 0; first < b.cols(); first += as_count(lane_count)) {
      const Count count = std::min(as_count(lane_count), b.cols() - first);
      const std::vector<Lanes> x = as_lanes<double>(b.middleCols(first, count), ones<double>);
      set_to_zeros(image, static_cast<std::size_t>(rows));
      if (a_is_adjoint)
        add_inner(a, x.data(), image.data());
      else
        add_in_strips(dense_kernels().multiply, a, 32, x.data(), image.data());
      from_lanes<double>(image, ones<double>, result.middleCols(first, count));
    }
    return result;
  }
  if (!a_is_adjoint) {
    MatrixXd result(rows, b.cols());
    for_each_slab(a, threads, [&](Count first, Count count) {
      result.middleRows(first, count) = slab_product(a.middleRows(first, count), b);
    });
    return result;
  }
  // The count of partial sums does not depend on the threads, so neither does the rounding.
  std::vector<MatrixXd> sums(static_cast<std::size_t>(std::min<Count>(slabs, 8)),
                             MatrixXd::Zero(rows, b.cols()));
  parallel_for(sums.size(), threads, [&](std::size_t part, unsigned /*worker*/) {
    for (Count first = as_count(part) * slab; first < a.rows(); first += std::ssize(sums) * slab) {
      const Count count = std::min(slab, a.rows() - first);
      const auto [packed, used] = used_columns(a.middleRows(first, count));
      sums[part](used, Eigen::all) += inner(packed, b.middleRows(first, count));
    }
  });
  for (std::size_t part = 1; part < sums.size(); ++part) sums[0] += sums[part];
  return std::move(sums[0]);
}

// Each column of B becomes two real ones, whose images make up one column of the result.
template <>
MatrixXcd multiply(const MatrixView<Complex>& a, const MatrixView<Complex>& b, bool a_is_adjoint,
                   unsigned threads) {
  const Count columns = b.cols();
  if (a.size() < 64)
    return a_is_adjoint ? MatrixXcd(a.adjoint().lazyProduct(b)) : MatrixXcd(a.lazyProduct(b));
  if (a_is_adjoint) {
    MatrixXcd both(b.rows(), 2 * columns);
    both << b, -j * b;
    const MatrixXd parts = inner(in_parts(a), in_parts(both), threads);
    return parts.leftCols(columns) + j * parts.rightCols(columns);
  }
  const MatrixXd parts = product(in_parts(a), joined(b.real(), b.imag()), threads);
  const auto images = MatrixXcd::Map(reinterpret_cast<const Complex*>(parts.data()), a.rows(), 2 * columns);
  return images.leftCols(columns) + j * images.rightCols(columns);
}

void multiply_in_place(MatrixXd& a, const MatrixXd& b, unsigned threads) {
  for_each_slab(a, threads, [&](Count first, Count count) {
    a.block(first, 0, count, b.cols()) = slab_product(a.middleRows(first, count), b);
  });
  a.conservativeResize(Eigen::NoChange, b.cols());
}

void subtract_product(MatrixXd& c, const MatrixView<double>& a, const MatrixXd& b, unsigned threads) {
  for_each_slab(a, threads, [&](Count first, Count count) {
    c.middleRows(first, count) -= slab_product(a.middleRows(first, count), b);
  });
}

MatrixXd in_basis(const MatrixView<double>& a, const MatrixXd& x) { return inner(x, product(a, x)); }

MatrixXd weighted_gram(const MatrixXd& x, const VectorXd& weights) {
  return inner(x, weights.asDiagonal() * x);
}

MatrixXcd hermitian_gram(const MatrixXcd& x, const VectorXcd& weights) {
  return inner(x, weights.asDiagonal() * x);
}

}  // namespace tlsim
