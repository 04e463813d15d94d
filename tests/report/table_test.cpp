#include "report/table.hpp"

#include <doctest/doctest.h>

namespace tlsim {

TEST_CASE("a number that rounds up to the next decade gets no exponent") {
  Column column{.heading = "error", .key = "error", .style = Column::Style::percent, .digits = 2};
  CHECK(cell_text(column, 0.997) == "100%");
  CHECK(cell_text(column, 6.66) == "670%");
  CHECK(cell_text(column, 0.0125001) == "1.3%");
  column.style = Column::Style::plain;
  CHECK(cell_text(column, 99.7) == "100");
  CHECK(cell_text(column, 0.0) == "0");
  CHECK(cell_text(column, 2.5e9) == "2.5e+09");
}

}  // namespace tlsim
