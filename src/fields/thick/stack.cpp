#include "fields/thick/stack.hpp"

#include <algorithm>

#include "fields/thick/graded_matrix.hpp"

namespace tlsim::thick {
namespace {

/// The energy per width on the grid: Σ mass (∂u/∂x)² + uᵀ stiffness u + Σ screened (u − V)².
struct StackEquations {
  StackEquations(const Grid& grid, std::span<const Material> materials)
      : stiffness(grid.nodes()), mass(grid.nodes()), screened(grid.nodes()), in_metal(grid.nodes()) {
    for (std::size_t e = 0; e < grid.elements(); ++e) {
      const Material& material = materials[e];
      for (std::size_t point = 0; point <= grid.degree(); ++point) {
        const std::size_t node = grid.node(e, point);
        if (material.screening == infinity) {
          in_metal[node] = true;
          continue;
        }
        const long double weight = grid.weight(e, point);
        mass[node] += weight * material.across;
        screened[node] += weight * material.screening;
        for (std::size_t a = 0; a <= grid.degree(); ++a)
          for (std::size_t b = 0; b <= grid.degree(); ++b)
            stiffness(grid.node(e, a), grid.node(e, b)) +=
                weight * material.up * grid.slope(e, point, a) * grid.slope(e, point, b);
      }
    }
  }

  Matrix<long double> stiffness;
  std::vector<long double> mass, screened;
  std::vector<bool> in_metal;  ///< that is perfect
};

/// Solves for the nodes from `first` up to `end`, which lie between two prescribed ones. Their modes follow
/// those that the stack has, and go into `modes` as values at every node.
void add_modes(const StackEquations& equations, std::size_t first, std::size_t end, Stack& stack,
               MatrixXd& modes) {
  const std::size_t n = end - first;
  std::vector<long double> scale(n), load(n);
  for (std::size_t i = 0; i < n; ++i) scale[i] = 1 / std::sqrt(equations.mass[first + i]);
  Matrix<long double> scaled(n);
  for (std::size_t i = 0; i < n; ++i) {
    const std::size_t node = first + i;
    for (std::size_t m = 0; m < n; ++m)
      scaled(i, m) = equations.stiffness(node, first + m) * scale[i] * scale[m];
    scaled(i, i) += equations.screened[node] / equations.mass[node];
    load[i] = equations.screened[node];
    for (const std::size_t bound : {first - 1, end})
      if (equations.in_metal[bound]) load[i] -= equations.stiffness(node, bound);
    load[i] *= scale[i];
  }
  const GradedMatrix matrix(std::move(scaled));
  const std::vector<long double> rest = matrix.solve(std::move(load));
  const SymmetricEigensystem system = matrix.eigensystem();
  const Eigen::Index known = std::ssize(stack.free), count = system.values.size();
  stack.k.segment(known, count) = system.values.cwiseSqrt();
  for (std::size_t i = 0; i < n; ++i) {
    const auto row = static_cast<Eigen::Index>(i), node = static_cast<Eigen::Index>(first + i);
    stack.free.push_back(node);
    stack.rest[node] = static_cast<double>(rest[i] * scale[i]);
    modes.row(node).segment(known, count) = system.vectors.row(row) * static_cast<double>(scale[i]);
    stack.amplitudes.row(known + row).segment(known, count) =
        system.vectors.row(row) / static_cast<double>(scale[i]);
  }
}

/// ∂/∂y of the columns of `values`, at one point of an element.
VectorXd slopes_at(const Grid& grid, std::size_t element, std::size_t point, const MatrixXd& values) {
  const auto at = [&](std::size_t of) {
    return values.row(static_cast<Eigen::Index>(grid.node(element, of)));
  };
  VectorXd sum = VectorXd::Zero(values.cols());
  for (std::size_t of = 0; of <= grid.degree(); ++of)
    sum += static_cast<double>(grid.slope(element, point, of)) * (at(of) - at(point));
  return sum;
}

/// `shapes` has the modes and then rest − 1, at every node.
std::optional<Stack::Forms> forms_of(Region region, const Grid& grid, std::span<const Material> materials,
                                     const MatrixXd& shapes) {
  const auto counts = [&](const Material& m) { return m.region == region && m.screening != infinity; };
  const auto points = std::ranges::count_if(materials, counts) * static_cast<Eigen::Index>(grid.degree() + 1);
  if (points == 0) return {};
  const Eigen::Index n = shapes.cols() - 1;
  MatrixXd upwards(points, n + 1), sideways(points, n);
  VectorXd up(points), across(points);
  const bool kinetic = region == Region::metal;
  for (Eigen::Index row = 0; const Material& material : materials) {
    const auto e = static_cast<std::size_t>(&material - materials.data());
    for (std::size_t point = 0; point <= grid.degree() && counts(material); ++point, ++row) {
      const VectorXd values = shapes.row(static_cast<Eigen::Index>(grid.node(e, point)));
      const auto weight = static_cast<double>(grid.weight(e, point));
      upwards.row(row) = kinetic ? values : slopes_at(grid, e, point, shapes);
      sideways.row(row) = values.head(n);
      up[row] = weight * (kinetic ? material.screening : material.up);
      across[row] = kinetic ? 0 : weight * material.across;
    }
  }
  const MatrixXd gram = weighted_gram(upwards, up);
  return Stack::Forms{region, gram(n, n), gram.col(n).head(n), gram.topLeftCorner(n, n),
                      weighted_gram(sideways, across)};
}

double energy_of_rest(const Grid& grid, std::span<const Material> materials, const MatrixXd& rest) {
  double sum = 0;
  for (std::size_t e = 0; e < grid.elements(); ++e)
    for (std::size_t point = 0; point <= grid.degree() && materials[e].screening != infinity; ++point) {
      const double slope = slopes_at(grid, e, point, rest)[0];
      const double lag = rest(static_cast<Eigen::Index>(grid.node(e, point)), 0) - 1;
      sum += static_cast<double>(grid.weight(e, point)) *
             (materials[e].up * slope * slope + materials[e].screening * lag * lag);
    }
  return sum;
}

}  // namespace

Stack::Stack(const Grid& grid, const std::function<Material(double y)>& material_at, bool sheet) {
  std::vector<Material> materials;
  for (std::size_t e = 0; e < grid.elements(); ++e) materials.push_back(material_at(grid.middle(e)));
  StackEquations equations(grid, materials);
  if (sheet) equations.in_metal[grid.node_at(0)] = true;

  const auto nodes = static_cast<Eigen::Index>(grid.nodes());
  const Eigen::Index n = nodes - 2 - std::count(equations.in_metal.begin(), equations.in_metal.end(), true);
  rest = VectorXd::Zero(nodes);
  k.resize(n);
  amplitudes = MatrixXd::Zero(n, n);
  MatrixXd shapes = MatrixXd::Zero(nodes, n + 1);
  for (std::size_t node = 1, first = 1; node < grid.nodes(); ++node) {
    if (equations.in_metal[node])
      rest[static_cast<Eigen::Index>(node)] = 1;
    else if (node + 1 < grid.nodes())
      continue;
    if (node > first) add_modes(equations, first, node, *this, shapes);
    first = node + 1;
  }
  rest_energy = energy_of_rest(grid, materials, rest);
  shapes.col(n) = rest.array() - 1;
  for (std::size_t region = 0; region < counted_regions; ++region)
    if (auto found = forms_of(static_cast<Region>(region), grid, materials, shapes))
      forms.push_back(std::move(*found));
}

}  // namespace tlsim::thick
