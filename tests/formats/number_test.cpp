#include <doctest/doctest.h>

#include <array>
#include <charconv>
#include <cmath>

#include "formats/sink.hpp"
#include "support/random.hpp"

namespace tlsim::test {

TEST_CASE("a number with an exponent has the shortest digits that read back") {
  const auto written = [](double value) {
    std::string text = " ";
    append_scientific(text, value);
    return text.substr(1);
  };
  CHECK(written(1) == "1E0");
  CHECK(written(-250) == "-2.5E2");
  CHECK(written(5e-324) == "5E-324");
  CHECK(written(-2.2250738585072014e-308) == "-2.2250738585072014E-308");
  int wrong = 0;
  for (int k = 0; k < 2000; ++k) {
    const double value = std::ldexp(RandomKey(static_cast<std::size_t>(k)).uniform() - 0.5, k - 1000);
    std::array<char, 32> buffer{};
    const std::string expected(
        buffer.data(), std::to_chars(buffer.begin(), buffer.end(), value, std::chars_format::scientific).ptr);
    const std::string text = written(value);
    wrong +=
        std::stod(text) == value && text.substr(0, text.find('E')) == expected.substr(0, expected.find('e'))
            ? 0
            : 1;
  }
  CHECK(wrong == 0);
}

}  // namespace tlsim::test
