#pragma once

#include <xsimd/xsimd.hpp>

#include "numerics/kernels/kernels.hpp"

namespace tlsim {

/// One row of lanes, held in the registers of an instruction set.
template <class Architecture, class T = double>
struct LaneRow {
  using Real = xsimd::batch<T, Architecture>;
  static constexpr std::size_t width = Real::size;
  static constexpr std::size_t parts = LanesOf<T>::count / width;
  Real part[parts];

  template <class Make>
  [[gnu::always_inline]] static LaneRow of(Make make) {
    LaneRow row;
#pragma GCC unroll 8
    for (std::size_t k = 0; k < parts; ++k) row.part[k] = make(k);
    return row;
  }
  [[gnu::always_inline]] static LaneRow zero() {
    return of([](std::size_t) { return Real(T{0}); });
  }
  [[gnu::always_inline]] static LaneRow load(const LanesOf<T>& lanes) {
    return of([&](std::size_t k) { return Real::load_aligned(lanes.lane + k * width); });
  }
  [[gnu::always_inline]] void store(LanesOf<T>& lanes) const {
#pragma GCC unroll 8
    for (std::size_t k = 0; k < parts; ++k) part[k].store_aligned(lanes.lane + k * width);
  }
  [[gnu::always_inline]] LaneRow times(T factor) const {
    return of([&](std::size_t k) { return factor * part[k]; });
  }
  [[gnu::always_inline]] void add(T factor, const LaneRow& other) {
#pragma GCC unroll 8
    for (std::size_t k = 0; k < parts; ++k) part[k] += factor * other.part[k];
  }
  [[gnu::always_inline]] void add_to(LanesOf<T>& lanes, T factor = 1) const {
    LaneRow sum = load(lanes);
    sum.add(factor, *this);
    sum.store(lanes);
  }
};

}  // namespace tlsim
