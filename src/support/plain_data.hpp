#pragma once

// Plain data is made of numbers, strings, vectors, matrices, optionals, variants and aggregates of those.
// These functions find an aggregate's members by themselves, so a member that is added cannot be left out of
// a key.

#include <boost/mp11/detail/mp_with_index.hpp>
#include <boost/preprocessor/repetition.hpp>
#include <complex>
#include <ranges>
#include <string_view>
#include <tuple>
#include <variant>

namespace tlsim::plain_data {

struct Anything {
  template <class T>
  operator T() const;  // NOLINT(google-explicit-constructor): it stands in for any member.
};

template <class Aggregate, class... Members>
consteval std::size_t member_count() {
  if constexpr (requires { Aggregate{Members{}..., Anything{}}; })
    return member_count<Aggregate, Members..., Anything>();
  else
    return sizeof...(Members);
}

#define TLSIM_TIE(z, count, unused)                                          \
  if constexpr (member_count<std::remove_const_t<Aggregate>>() == (count)) { \
    auto& [BOOST_PP_ENUM_PARAMS_Z(z, count, m)] = x;                         \
    return std::tie(BOOST_PP_ENUM_PARAMS_Z(z, count, m));                    \
  }
template <class Aggregate>
auto members_of(Aggregate& x) {
  BOOST_PP_REPEAT_FROM_TO(1, 21, TLSIM_TIE, unused)
}
#undef TLSIM_TIE

/// A number, or a value that has no padding and is too small to hold a pointer.
template <class T>
concept Bytes = std::is_arithmetic_v<T> || std::is_enum_v<T> || std::is_same_v<T, std::complex<double>> ||
    (std::has_unique_object_representations_v<T> && sizeof(T) < sizeof(void*));

template <class T>
concept Numbers = std::ranges::contiguous_range<T> && std::is_arithmetic_v<std::ranges::range_value_t<T>>;

/// Calls take(bytes) for each run of bytes in x. They include all sizes, so no two values give the same ones.
template <class T, class Take>
void write(const T& x, Take& take) {
  if constexpr (Bytes<T>) {
    take(std::string_view(reinterpret_cast<const char*>(&x), sizeof x));
  } else if constexpr (requires { x.reshaped(); }) {
    write(x.rows(), take);
    write(x.cols(), take);
    take(std::string_view(reinterpret_cast<const char*>(x.data()),
                          static_cast<std::size_t>(x.size()) * sizeof *x.data()));
  } else if constexpr (requires { x.entries(); }) {
    write(x.entries(), take);
  } else if constexpr (Numbers<T>) {
    write(x.size(), take);
    take(std::string_view(reinterpret_cast<const char*>(x.data()), x.size() * sizeof *x.data()));
  } else if constexpr (std::ranges::range<T>) {
    write(std::ranges::size(x), take);
    for (const auto& each : x) write(each, take);
  } else if constexpr (requires { x.has_value(); }) {
    write(x.has_value(), take);
    if (x) write(*x, take);
  } else if constexpr (requires { x.valueless_by_exception(); }) {
    write(x.index(), take);
    std::visit([&](const auto& held) { write(held, take); }, x);
  } else if constexpr (requires { std::tuple_size<T>::value; }) {
    std::apply([&](const auto&... each) { (write(each, take), ...); }, x);
  } else if constexpr (!std::is_empty_v<T>) {
    static_assert(std::is_aggregate_v<T>);
    write(members_of(x), take);
  }
}

/// The inverse of write, which takes its bytes off the front. They must be those that write gave.
template <class T>
void read(T& x, std::string_view& bytes) {
  const auto fill = [&](void* to, std::size_t size) {
    bytes.remove_prefix(bytes.copy(static_cast<char*>(to), size));
  };
  const auto next = [&]<class Value>(Value value) { return fill(&value, sizeof value), value; };
  if constexpr (Bytes<T>) {
    fill(&x, sizeof x);
  } else if constexpr (requires { x.reshaped(); }) {
    const auto rows = next(x.rows());
    x.resize(rows, next(x.cols()));
    fill(x.data(), static_cast<std::size_t>(x.size()) * sizeof *x.data());
  } else if constexpr (std::ranges::range<T>) {
    [[maybe_unused]] const std::size_t size = next(std::size_t{});
    if constexpr (requires { x.resize(size); }) x.resize(size);
    if constexpr (Numbers<T>)
      fill(x.data(), x.size() * sizeof *x.data());
    else
      for (auto& each : x) read(each, bytes);
  } else if constexpr (requires { x.has_value(); }) {
    x.reset();
    if (next(false)) read(x.emplace(), bytes);
  } else if constexpr (requires { x.valueless_by_exception(); }) {
    boost::mp11::mp_with_index<std::variant_size_v<T>>(next(std::size_t{}),
                                                       [&](auto k) { read(x.template emplace<k>(), bytes); });
  } else if constexpr (requires { std::tuple_size<T>::value; }) {
    std::apply([&](auto&... each) { (read(each, bytes), ...); }, x);
  } else if constexpr (!std::is_empty_v<T>) {
    auto members = members_of(x);
    read(members, bytes);
  }
}

}  // namespace tlsim::plain_data
