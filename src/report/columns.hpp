#pragma once

#include <optional>

#include "report/table.hpp"

// The kinds of column that many tables share.
namespace tlsim::column {

inline Column text(std::string heading, std::string key) { return {std::move(heading), std::move(key)}; }
inline Column count(std::string heading, std::string key) {
  return {std::move(heading), std::move(key), Column::Style::plain, "", 15};
}
inline Column number(std::string heading, std::string key, int digits = 6, std::string unit = {}) {
  return {std::move(heading), std::move(key), Column::Style::plain, std::move(unit), digits};
}
inline Column quantity(std::string heading, std::string key, std::string unit, int digits = 6) {
  return {std::move(heading), std::move(key), Column::Style::prefixed, std::move(unit), digits};
}
inline Column frequency(std::string heading, std::string key) {
  return quantity(std::move(heading), std::move(key), "Hz", 10);
}
inline Column percent(std::string heading, std::string key) {
  return {std::move(heading), std::move(key), Column::Style::percent, "", 4};
}

}  // namespace tlsim::column

namespace tlsim {

inline TableCell whole(std::size_t count) { return static_cast<double>(count); }
inline TableCell cell_of(const std::optional<double>& value) {
  return value ? TableCell(*value) : TableCell();
}

}  // namespace tlsim
