#include "fields/layout/edge_terms.hpp"

#include <cmath>

#include "fields/section/coplanar.hpp"
#include "fields/thick/thick_section.hpp"
#include "support/constants.hpp"

namespace tlsim::layout {
namespace {

/// log₂ of the gap and of the metal, in µm.
using Octaves = std::pair<int, int>;
constexpr int ground_octaves = 4;
static_assert(1 << ground_octaves == widest_metal);

/// In a line with thin metal, the share of the voltage that lies between the ground and the middle of the
/// gap.
double outer_share(EdgeWidths widths) {
  const double a = widths.metal / 2, b = a + widths.gap, middle = (a + b) / 2;
  const double k = std::sqrt(1 - a * a / (b * b));
  return std::ellint_1(k, std::asin(std::sqrt((b * b - middle * middle) / (b * b - a * a)))) /
         std::comp_ellint_1(k);
}

/// What one of a line's two gaps adds, for a unit voltage or flux across it.
EdgeTerms gap_terms(const Substrate& substrate, EdgeWidths widths) {
  const CoplanarGeometry section = section_on(substrate, widths);
  const CoplanarConstants own = solve_coplanar(section), sheet = solve_coplanar(thick::flattened(section));
  if (!own.converged)
    throw SolverError("the cross-section of a gap in the layout did not reach its accuracy");
  const double l = sheet.inductance(0, 0);
  EdgeTerms terms{{(own.inductance(0, 0) - l) / (l * l), own.capacitance(0, 0) - sheet.capacitance(0, 0),
                   own.substrate_capacitance(0, 0) - sheet.substrate_capacitance(0, 0)}};
  for (std::size_t k = 0; k < surface_count; ++k)
    if (const Matrix<double>& layer = own.surface_capacitances[k]; layer.size() > 0)
      terms.values[EdgeTerms::first_surface + k] = layer(0, 0);
  for (double& value : terms.values) value /= 2;
  return terms;
}

class EdgeTable {
 public:
  explicit EdgeTable(const Substrate& substrate) : substrate_(substrate) {
    for (const auto* layer : surfaces_of(substrate))
      if (*layer) least_width_ = std::max(least_width_, 16 * (*layer)->thickness);
  }

  void include(EdgeWidths widths) {
    for_each_node(limited(widths), [&](Octaves node, double /*weight*/) {
      gaps_[node];
      gaps_[ground_of(node)];
    });
  }

  void solve(const Execution& execution) {
    std::vector<std::pair<const Octaves, EdgeTerms>*> nodes;
    for (auto& node : gaps_) nodes.push_back(&node);
    execution.begin("solving the gaps' cross-sections", nodes.size());
    parallel_for(nodes.size(), execution.threads, [&](std::size_t k, unsigned /*worker*/) {
      nodes[k]->second = gap_terms(substrate_, widths_of(nodes[k]->first));
      execution.advance();
    });
    for (const auto& [node, terms] : gaps_) edges_[node] = inner_edge(node);
  }

  /// The terms fall about as 1/size, which is taken out before they are interpolated.
  EdgeTerms at(EdgeWidths widths) const {
    const auto size = [](EdgeWidths of) {
      return 1 / (1 / of.gap + 1 / std::min(of.metal, widest_metal * of.gap));
    };
    widths = limited(widths);
    EdgeTerms sum;
    for_each_node(widths, [&](Octaves node, double weight) {
      const EdgeTerms& terms = edges_.at(node);
      const double scale = weight * size(widths_of(node)) / size(widths);
      for (std::size_t k = 0; k < sum.values.size(); ++k) sum.values[k] += scale * terms.values[k];
    });
    return sum;
  }

 private:
  static EdgeWidths widths_of(Octaves node) {
    return {std::ldexp(1e-6, node.first), std::ldexp(1e-6, node.second)};
  }
  static Octaves ground_of(Octaves node) { return {node.first, node.first + ground_octaves}; }

  EdgeWidths limited(EdgeWidths widths) const {
    const double gap = std::max(widths.gap, least_width_);
    return {gap, std::clamp(widths.metal, least_width_, widest_metal * gap)};
  }

  /// Cubic interpolation in the logarithms of both widths.
  template <class Visit>
  static void for_each_node(EdgeWidths widths, Visit visit) {
    const auto stencil = [](double width) {
      const double place = std::log2(width / 1e-6), x = place - std::floor(place);
      return std::pair(static_cast<int>(std::floor(place)) - 1,
                       std::array{-x * (x - 1) * (x - 2) / 6, (x + 1) * (x - 1) * (x - 2) / 2,
                                  -(x + 1) * x * (x - 2) / 2, (x + 1) * x * (x - 1) / 6});
    };
    const auto [first_gap, by_gap] = stencil(widths.gap);
    const auto [first_metal, by_metal] = stencil(widths.metal);
    for (int gap = first_gap; const double a : by_gap) {
      for (int metal = first_metal; const double b : by_metal)
        visit(Octaves{gap, std::min(metal++, gap + ground_octaves)}, a * b);
      ++gap;
    }
  }

  /// The strip's edge gets what the ground's edge leaves. The two edges beside the widest strip count alike.
  EdgeTerms inner_edge(Octaves node) const {
    const double outer = outer_share(widths_of(node)), wide = outer_share(widths_of(ground_of(node)));
    EdgeTerms terms = gaps_.at(node);
    for (std::size_t k = 0; k < terms.values.size(); ++k) {
      const double of_ground = gaps_.at(ground_of(node)).values[k] / (wide * wide + (1 - wide) * (1 - wide));
      terms.values[k] = (terms.values[k] - of_ground * outer * outer) / ((1 - outer) * (1 - outer));
    }
    return terms;
  }

  const Substrate& substrate_;
  double least_width_ = 1e-7;  // in m. The nodes reach down to a quarter of it, and need room for the layers
  std::map<Octaves, EdgeTerms> gaps_, edges_;
};

}  // namespace

CoplanarGeometry section_on(const Substrate& substrate, EdgeWidths widths) {
  CoplanarGeometry section{.widths = {widths.gap, widths.metal, widths.gap},
                           .eps_r = substrate.eps_r,
                           .substrate_thickness = substrate.h,
                           .backing = substrate.back,
                           .metal_thickness = substrate.t,
                           .trench = substrate.trench,
                           .penetration_depth = substrate.lambda,
                           .eps_normal = substrate.eps_normal};
  for (std::size_t k = 0; k < surface_count; ++k)
    if (const auto& layer = *surfaces_of(substrate)[k])
      *surfaces_of(section)[k] = {layer->thickness, layer->eps_r};
  return section;
}

std::vector<EdgeTerms> edge_terms(const Substrate& substrate, std::span<const EdgeWidths> edges,
                                  const Execution& execution) {
  EdgeTable table(substrate);
  for (const EdgeWidths& widths : edges) table.include(widths);
  table.solve(execution);
  std::vector<EdgeTerms> terms;
  for (const EdgeWidths& widths : edges) terms.push_back(table.at(widths));
  return terms;
}

}  // namespace tlsim::layout
