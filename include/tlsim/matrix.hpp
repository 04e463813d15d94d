#pragma once

#include <cstddef>
#include <vector>

namespace tlsim {

/// A dense square matrix, stored row by row. It only carries data, so that no header needs Eigen.
template <class T>
class Matrix {
 public:
  Matrix() = default;
  explicit Matrix(std::size_t size) : size_(size), entries_(size * size) {}

  static Matrix identity(std::size_t size) {
    Matrix result(size);
    for (std::size_t i = 0; i < size; ++i) result(i, i) = T(1.0);
    return result;
  }

  std::size_t size() const { return size_; }
  T& operator()(std::size_t row, std::size_t column) { return entries_[row * size_ + column]; }
  const T& operator()(std::size_t row, std::size_t column) const { return entries_[row * size_ + column]; }
  std::vector<T>& entries() { return entries_; }
  const std::vector<T>& entries() const { return entries_; }

  /// The matrix of function(entry).
  template <class Function>
  auto map(Function function) const {
    Matrix<decltype(function(T{}))> result(size_);
    for (std::size_t i = 0; i < entries_.size(); ++i) result.entries()[i] = function(entries_[i]);
    return result;
  }

 private:
  std::size_t size_ = 0;
  std::vector<T> entries_;
};

}  // namespace tlsim
