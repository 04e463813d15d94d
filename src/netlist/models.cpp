#include "netlist/models.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "circuit/elements/line.hpp"
#include "numerics/matrix_algebra.hpp"
#include "numerics/numerical_series.hpp"
#include "support/limits.hpp"
#include "support/text.hpp"

namespace tlsim {
namespace {

Series loss_tangent(const Card& card) { return card.optional("tand", Range::non_negative).value_or(0.0); }

ModelReading read_line_model(const Card& card) {
  card.allow_keys({"z0", "eps_eff", "v", "tand"});
  return {read_single_line(card)};
}

ModelReading read_coupler(const Card& card) {
  card.allow_keys({"z1", "z2", "kappa", "eps_eff", "v", "tand"});
  const Series z1 = card.required("z1", Range::positive);
  const Series z2 = card.required("z2", Range::positive);
  const Series kappa = card.required("kappa", Range::below_one_in_size);
  return {coupled_pair(z1, z2, kappa, read_speed(card), loss_tangent(card))};
}

// ---- rlgc

/// 36 numbers are a whole matrix of 6 conductors or a triangle of 8. The whole one must be symmetric.
std::size_t count_conductors(const Card& card, const Field& field, std::span<const Series> values) {
  const auto count = static_cast<double>(values.size());
  const auto whole = static_cast<std::size_t>(std::round(std::sqrt(count)));
  const auto triangle = static_cast<std::size_t>(std::round((std::sqrt(8 * count + 1) - 1) / 2));
  const bool is_whole = whole > 0 && whole * whole == values.size();
  const bool is_triangle = triangle > 0 && triangle * (triangle + 1) / 2 == values.size();
  if (!is_whole && !is_triangle)
    card.fail(field, fmt::format("{} numbers make neither a square matrix nor a triangle", values.size()));
  bool symmetric = is_whole;
  for (std::size_t i = 0; i < whole && is_whole; ++i)
    for (std::size_t k = 0; k < i; ++k)
      symmetric &= std::abs(values[i * whole + k].real() - values[k * whole + i].real()) <=
                   1e-9 * std::abs(values[0].real());
  const std::size_t n = is_triangle && !symmetric ? triangle : whole;
  card.blame(field, [&] { limits::conductors.enforce(static_cast<double>(n)); });
  return n;
}

Matrix<Series> read_matrix(const Card& card, const char* key, std::size_t n, Definiteness definiteness) {
  Matrix<Series> matrix(n);
  const Field* field = definiteness == Definiteness::positive ? &card.one_of({key}) : card.find(key);
  if (field == nullptr) return matrix;
  const std::vector<Series> values = card.list(*field);
  if (values.size() == n * n) {
    matrix.entries() = values;
  } else if (values.size() == n * (n + 1) / 2) {
    auto next = values.begin();
    for (std::size_t i = 0; i < n; ++i)
      for (std::size_t k = 0; k <= i; ++k) matrix(i, k) = matrix(k, i) = *next++;
  } else {
    card.fail(
        *field,
        fmt::format("{} has {} numbers, but the {} conductors of l need {}, or {} for the lower triangle",
                    key, values.size(), n, n * n, n * (n + 1) / 2));
  }
  card.blame(*field, [&] { require_symmetric_definite(matrix, key, definiteness); });
  for (std::size_t i = 0; i < n; ++i)
    for (std::size_t k = 0; k < i; ++k) matrix(i, k) = matrix(k, i) = 0.5 * (matrix(i, k) + matrix(k, i));
  return matrix;
}

ModelReading read_rlgc(const Card& card) {
  card.allow_keys({"l", "c", "r", "g", "rs", "gd"});
  const Field& inductance = card.one_of({"l"});
  const std::size_t n = count_conductors(card, inductance, card.list(inductance));
  Matrix<Series> l = read_matrix(card, "l", n, Definiteness::positive);
  LineConstants line(std::move(l), read_matrix(card, "c", n, Definiteness::positive));
  card.blame(card.one_of({"c"}), [&] { require_maxwell_signs(line.c); });
  line.r = read_matrix(card, "r", n, Definiteness::non_negative);
  line.g = read_matrix(card, "g", n, Definiteness::non_negative);
  line.rs = read_matrix(card, "rs", n, Definiteness::non_negative);
  line.c = line.c +
           (1.0 / (2 * pi * j)) * read_matrix(card, "gd", n, Definiteness::non_negative);  // gd f = jω gd/2πj
  return {std::move(line)};
}

// ---- cpw

/// The numbers of a geometry, as series, each with the way to put a value of it in place.
class GeometryArguments {
 public:
  using Setter = std::function<void(CoplanarGeometry&, double)>;

  /// The geometry has no meaning below `least`.
  void add(const Series& value, double least, Setter setter) {
    values.push_back(value);
    reach.push_back(value.real() - least);
    setters_.push_back(std::move(setter));
  }
  CoplanarGeometry applied(CoplanarGeometry geometry, std::span<const double> numbers) const {
    for (std::size_t k = 0; k < numbers.size(); ++k) setters_[k](geometry, numbers[k]);
    return geometry;
  }

  std::vector<Series> values;
  std::vector<double> reach;

 private:
  std::vector<Setter> setters_;
};

GeometryArguments read_geometry(const Card& card, CoplanarGeometry& geometry) {
  const Quantity width{Range::positive, Dimension::width};
  std::vector<Series> widths;
  if (const Field& given = card.one_of({"widths", "w"}); same_name(given.key, "widths")) {
    card.forbid({"s"}, "beside widths=");
    widths = card.list(given, width);
  } else {
    const Series gap = card.required("s", width);
    widths = {gap, card.required("w", width), gap};
  }
  geometry.widths.resize(widths.size());
  if (const Field* wiring = card.find("wiring"))
    for (const Field& item : wiring->kind == Field::Kind::list ? card.items(*wiring) : std::span(wiring, 1))
      geometry.wiring.push_back(static_cast<std::size_t>(card.whole_number(item, "a number in wiring", 0)));
  if (const Field* back = card.find("back"))
    geometry.backing = card.choice(*back, {"air", "metal"}) == 0 ? Backing::air : Backing::metal;

  GeometryArguments arguments;
  for (std::size_t k = 0; k < widths.size(); ++k)
    arguments.add(widths[k], 0, [k](CoplanarGeometry& g, double value) { g.widths[k] = value; });
  const auto option = [&]<class Member>(const char* key, Quantity quantity, double least, Member member) {
    const std::optional<Series> value = card.optional(key, quantity);
    if (!value) return;
    if (value->varies() && value->real() == least)
      card.fail(*card.find(key),
                fmt::format("a cross-section cannot be expanded in {} about {}", key, least));
    arguments.add(*value, least, [member](CoplanarGeometry& g, double number) { g.*member = number; });
  };
  card.one_of({"eps_r"});
  option("eps_r", Range::positive, 1, &CoplanarGeometry::eps_r);
  option("mu_r", Range::positive, 0, &CoplanarGeometry::mu_r);
  const Quantity thickness{Range::positive, Dimension::thickness};
  option("h", thickness, 0, &CoplanarGeometry::substrate_thickness);
  option("lid", thickness, 0, &CoplanarGeometry::lid_distance);
  option("lid_eps_r", Range::positive, 1, &CoplanarGeometry::lid_eps_r);
  option("lk", Range::non_negative, 0, &CoplanarGeometry::sheet_inductance);
  return arguments;
}

ModelReading read_cpw(const Card& card) {
  card.allow_keys(
      {"widths", "w", "s", "eps_r", "mu_r", "wiring", "tand", "h", "back", "lid", "lid_eps_r", "lk"});
  CoplanarGeometry geometry;
  const GeometryArguments arguments = read_geometry(card, geometry);
  std::vector<double> own;
  for (const Series& value : arguments.values) own.push_back(value.real());
  geometry = arguments.applied(geometry, own);
  const CoplanarConstants solved = solve_coplanar(geometry);
  const Field& name = *card.plain()[0];
  if (!solved.converged)
    card.warn(
        name,
        fmt::format(
            "the field solver could not reach its accuracy on this cross-section; its error is about {:.1g}",
            solved.error));

  // L, C and the substrate's C in one list, with L brought to the size of C.
  const double ratio = solved.capacitance(0, 0) / solved.inductance(0, 0);
  const auto solve = [&](std::span<const double> numbers) {
    const CoplanarConstants at = solve_coplanar(arguments.applied(geometry, numbers));
    std::vector<double> all = at.inductance.map([&](double l) { return l * ratio; }).entries();
    for (const Matrix<double>* matrix : {&at.capacitance, &at.substrate_capacitance})
      all.insert(all.end(), matrix->entries().begin(), matrix->entries().end());
    return all;
  };
  const NumericalSeries series = numerical_series(solve, arguments.values, arguments.reach);
  if (series.error > 1e-4)
    card.warn(name,
              fmt::format(
                  "this geometry is expanded numerically, and its highest order is only good to about {:.1g}",
                  series.error));

  const Series tand = loss_tangent(card);
  const std::size_t n = solved.inductance.size();
  LineConstants line{Matrix<Series>(n), Matrix<Series>(n)};
  for (std::size_t k = 0; k < n * n; ++k) {
    line.l.entries()[k] = (series.values[k] / ratio).with_value(solved.inductance.entries()[k]);
    line.c.entries()[k] = series.values[n * n + k] - j * tand * series.values[2 * n * n + k];
  }
  line.kinetic_fraction = solved.kinetic_fraction;
  return {std::move(line), geometry, solved.converged};
}

}  // namespace

std::optional<ModelReading> read_model(Card& card) {
  card.open_settings();
  card.expect_plain(2, SIZE_MAX, "a name and a kind", ".model NAME line z0=50 eps_eff=6");
  constexpr std::array foreign{"d",  "npn", "pnp", "nmos", "pmos", "njf", "pjf", "nmf", "pmf", "vdmos",
                               "sw", "csw", "r",   "c",    "l",    "urc", "txl", "cpl", "ltra"};
  if (std::ranges::count(foreign, lower(card.plain()[1]->head())) > 0) return std::nullopt;
  constexpr std::array readers{read_line_model, read_coupler, read_rlgc, read_cpw};
  const std::size_t kind = card.choice(*card.plain()[1], {"line", "coupler", "rlgc", "cpw"});
  card.expect_plain(2, 2, "a name, a kind, and then only key=value", ".model NAME line z0=50 eps_eff=6");
  return card.blame(*card.plain()[0], [&] { return readers[kind](card); });
}

}  // namespace tlsim
