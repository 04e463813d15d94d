#include "fields/layout/basis/basis.hpp"

#include "fields/layout/integrals/quadrature.hpp"
#include "fields/layout/kernels/polynomials.hpp"

namespace tlsim::layout {
namespace {

using Polynomials = std::array<double, most_moments>;

struct Functions {
  Polynomials value, slope;
};

Functions functions_along(double s) {
  Polynomials p{};
  polynomials_along(s, 1.0, most_moments, p.data());
  Functions n{.value = {(1 - s) / 2, (1 + s) / 2}, .slope = {-0.5, 0.5}};
  for (std::size_t i = 2; i < most_moments; ++i) {
    n.value[i] = (p[i] - p[i - 2]) / static_cast<double>(2 * i - 1);
    n.slope[i] = p[i - 1];
  }
  return n;
}

Functions functions_across(double t) {
  Functions m = functions_along(2 * t - 1);
  for (double& value : m.value) value /= 2;
  m.value[1] = 0.9 * t + 0.1 * t * t * t;
  m.slope[1] = 0.9 + 0.3 * t * t;
  m.value[0] = 1 - m.value[1];
  m.slope[0] = -m.slope[1];
  return m;
}

/// M_j, and Q_j
std::array<Functions, 2> both_across(double t) {
  const Functions m = functions_across(t);
  Functions q{.value = {1 - t * t, t * t}, .slope = {-2 * t, 2 * t}};
  for (std::size_t k = 2; k < most_moments; ++k) {
    q.value[k] = t * m.value[k];
    q.slope[k] = m.value[k] + t * m.slope[k];
  }
  return {m, q};
}

/// m_s = N_i (along[0] M_j + along[1] Q_j)′ and m_t = N_i′ (across[0] M_j + across[1] Q_j)
struct Recipe {
  std::size_t i, j;
  std::array<double, 2> along, across;
};

Recipe recipe_of(LocalField field) {
  using Shares = std::array<double, 2>;
  const auto [kind, i, k, in_fan] = field;
  const Shares own = in_fan ? Shares{0, 1} : Shares{1, 0}, nothing{0, 0};
  if (kind == LocalField::Kind::solenoidal) return {i, k, {1, 0}, {-1, 0}};
  if (kind == LocalField::Kind::flux)
    return i < 2 ? Recipe{i, 1, {1, 0}, in_fan ? Shares{-1, 1} : nothing} : Recipe{1, 1, nothing, own};
  if (kind == LocalField::Kind::transverse) return {i, k, nothing, own};
  // Along a slender cell, the flux for j > 1 would have so much electric energy that it resonated in the
  // band.
  return k > 1 ? Recipe{i, k, nothing, own} : Recipe{i, k, i > 1 ? own : nothing, nothing};
}

/// The map's tangents are interpolated in g between these lines. That is exact if the bulge is constant.
constexpr std::array<double, 3> lines{0.067, 0.5, 0.933};

/// Series in Q_b(t), as [line][j][moment], of that line's share in M_j′ and in M_j dg/dt.
struct AcrossSeries {
  explicit AcrossSeries(std::size_t family) {
    const PlainRule rule = gauss_rules()[most_moments + 2];
    Polynomials p{}, squares{};
    for (std::size_t q = 0; q < rule.count; ++q) {
      polynomials_across(rule.nodes[q], 1.0, most_moments, p.data());
      for (std::size_t b = 0; b < most_moments; ++b) squares[b] += rule.weights[q] * p[b] * p[b];
    }
    for (std::size_t q = 0; q < rule.count; ++q) {
      const double t = rule.nodes[q];
      const Functions m = both_across(t)[family];
      polynomials_across(t, 1.0, most_moments, p.data());
      for (std::size_t n = 0; n < lines.size(); ++n) {
        double share = rule.weights[q];
        for (std::size_t other = 0; other < lines.size(); ++other)
          if (other != n) share *= (t * t - lines[other]) / (lines[n] - lines[other]);
        for (std::size_t k = 0; k < most_moments; ++k)
          for (std::size_t b = 0; b < most_moments; ++b) {
            const double weight = share * p[b] / squares[b];
            slope[n][k][b] += weight * m.slope[k];
            value[n][k][b] += weight * m.value[k] * 2 * t;
          }
      }
    }
  }

  std::array<std::array<Polynomials, most_moments>, lines.size()> slope{}, value{};
};

/// Legendre series in ξ, as [line][i][moment], of N_i ∂z/∂ξ, of ∂N_i/∂ξ ∂z/∂g, and of ∂N_i/∂ξ.
struct AlongSeries {
  AlongSeries(const CellShape& shape, const CircularArc& axis, std::size_t count) {
    const bool is_straight = shape.edge.bulge == 0 && axis.bulge == 0;
    const PlainRule rule = gauss_rules()[count + (is_straight ? 1 : 4)];
    const double k = axis.bulge;
    for (std::size_t q = 0; q < rule.count; ++q) {
      const double xi = 2 * rule.nodes[q] - 1;
      const double stretch = std::abs(k) < 1e-6 ? 1 : k / (std::atan(k) * (1 + k * k * xi * xi));  // ds/dξ
      const Functions n = functions_along(axis.even_coordinate(xi));
      Polynomials p{};
      polynomials_along(xi, 1.0, count, p.data());
      for (std::size_t line = 0; line < lines.size(); ++line) {
        const auto [along, across] = shape.tangents(xi, lines[line]);
        const double bulge = shape.line(lines[line]).bulge;
        const double share = rule.weights[q] * std::sqrt(1 + bulge * bulge * xi * xi);
        for (std::size_t i = 0; i < count; ++i)
          for (std::size_t a = 0; a < count; ++a) {
            const double weight = share * static_cast<double>(2 * a + 1) * p[a];
            value[line][i][a] += weight * n.value[i] * along;
            slope[line][i][a] += weight * n.slope[i] * stretch * across;
            divergence[line][i][a] += weight * n.slope[i] * stretch;
          }
      }
    }
  }

  template <class Number>
  using Series = std::array<std::array<std::array<Number, most_degrees.along + 1>, most_degrees.along + 1>,
                            lines.size()>;
  Series<Complex> value{}, slope{};
  Series<double> divergence{};
};

}  // namespace

CellBasis::CellBasis(const CellShape& shape, const CellShape& cell, Degrees degrees, bool is_joined,
                     bool with_divergence)
    : degrees_(degrees), least_across_(is_joined ? 0 : 1) {
  using Kind = LocalField::Kind;
  const auto data = std::make_shared<Data>();
  data_ = data;
  auto& [fields, currents, divergences, least_orders] = *data;
  // A derivative lowers the degree, but a bulge stretches it again, and so does the Q_j of a fan.
  least_orders = orders();
  if (std::max({std::abs(shape.edge.bulge), std::abs(shape.axis.bulge), std::abs(cell.axis.bulge)}) < 1e-6) {
    --least_orders.along;
    if (degrees.across > 0)
      least_orders.across = static_cast<std::uint8_t>(
          std::max(turned_moments, degrees.across + (shape.edge.half == 0.0 ? 1 : 0)));
  }
  for (std::size_t i = 0; i <= degrees.along; ++i)
    for (std::size_t k = least_across_; k <= degrees.across; ++k) fields.push_back({Kind::solenoidal, i, k});
  if (with_divergence) {
    for (std::size_t i = 1; i <= degrees.along; ++i)
      for (std::size_t k = 1; k <= degrees.across; ++k) fields.push_back({Kind::divergent, i, k});
    for (std::size_t i = 1; i <= degrees.along && is_joined; ++i)
      for (std::size_t k = 0; k < 2; ++k) fields.push_back({Kind::transverse, i, k});
    for (std::size_t i = 0; i < 3; ++i) fields.push_back({Kind::flux, i});
  }
  for (LocalField& field : fields) field.in_fan = shape.edge.half == 0.0;
  static const std::array across{AcrossSeries(0), AcrossSeries(1)};
  const AlongSeries along(shape, cell.axis, orders().along);
  currents.resize(as_count(2 * moments()), as_count(size()));
  divergences.resize(as_count(moments()), with_divergence ? as_count(size() - first_divergent() - 3) : 0);
  float* divergence = divergences.data();
  VectorXd current(currents.rows());
  for (Count column = 0; const LocalField& field : fields) {
    const Recipe recipe = recipe_of(field);
    const std::size_t rows = orders().along, columns = orders().across;
    double *const x = current.setZero().data(), *const y = x + moments();
    const auto add = [&](double share, const auto& by_xi, const Polynomials& by_t) {
      for (std::size_t a = 0; a < rows && share != 0; ++a) {
        const Complex factor = share * by_xi[a];
        for (std::size_t b = 0; b < columns; ++b) {
          x[a * columns + b] += factor.real() * by_t[b];
          y[a * columns + b] += factor.imag() * by_t[b];
        }
      }
    };
    for (std::size_t n = 0; n < lines.size(); ++n)
      for (std::size_t family = 0; family < 2; ++family) {
        add(recipe.along[family], along.value[n][recipe.i], across[family].slope[n][recipe.j]);
        add(recipe.across[family], along.slope[n][recipe.i], across[family].value[n][recipe.j]);
      }
    for (std::size_t a = 0; a < rows && (field.kind == Kind::divergent || field.kind == Kind::transverse);
         ++a)
      for (std::size_t b = 0; b < columns; ++b) {
        double sum = 0;
        for (std::size_t n = 0; n < lines.size(); ++n)
          sum += along.divergence[n][field.i][a] * across[field.in_fan ? 1 : 0].slope[n][field.j][b];
        *divergence++ = static_cast<float>(sum);
      }
    currents.col(column++) = current.cast<float>();
  }
  // What rounding leaves of a moment that vanishes would only make work.
  for (MatrixXf* moments : {&currents, &divergences})
    for (auto field : moments->colwise())
      field = (field.array().abs() > 1e-9F * field.cwiseAbs().maxCoeff()).select(field, 0);
}

std::size_t CellBasis::index_of(LocalField field) const {
  using Kind = LocalField::Kind;
  const auto [kind, i, k, in_fan] = field;
  if (kind == Kind::solenoidal) return i * (degrees_.across + 1 - least_across_) + k - least_across_;
  if (kind == Kind::divergent) return first_divergent() + (i - 1U) * degrees_.across + k - 1;
  if (kind == Kind::transverse)
    return first_divergent() + degrees_.along * degrees_.across + 2 * (i - 1U) + k;
  return size() - 3 + i;
}

std::array<double, 2> fluxes_of(LocalField field, double s, double t) {
  const Recipe recipe = recipe_of(field);
  const Functions n = functions_along(s);
  const auto [m, q] = both_across(t);
  return {n.value[recipe.i] * (recipe.along[0] * m.slope[recipe.j] + recipe.along[1] * q.slope[recipe.j]),
          n.slope[recipe.i] * (recipe.across[0] * m.value[recipe.j] + recipe.across[1] * q.value[recipe.j])};
}

double mean_flux(LocalField field, double from, double to) {
  const Recipe recipe = recipe_of(field);
  if (recipe.j != 1 || recipe.along[0] + recipe.along[1] == 0) return 0;
  const PlainRule rule = gauss_rules()[recipe.i / 2 + 1];
  double mean = 0;
  for (std::size_t q = 0; q < rule.count; ++q)
    mean += rule.weights[q] * functions_along(std::lerp(from, to, rule.nodes[q])).value[recipe.i];
  return mean;
}

}  // namespace tlsim::layout
