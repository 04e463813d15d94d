#include "fields/layout/reduce/decks.hpp"

#include "fields/layout/integrals/cell_pairs.hpp"
#include "fields/layout/integrals/moments.hpp"
#include "fields/stack/sheet.hpp"

namespace tlsim::layout {

namespace {

/// The deck, in coordinates with x along it and the origin under its middle.
struct DeckPanels {
  explicit DeckPanels(const PlacedBridge& bridge)
      : middle((bridge.from + bridge.to) / 2.0),
        direction(unit(bridge.to - bridge.from)),
        half(length(bridge.to - bridge.from) / 2, bridge.deck.value().width / 2),
        height(bridge.deck.value().height) {
    // No panel is much larger than the height. The rows shrink towards the edges as Chebyshev's points do.
    const int rows = std::max(8, static_cast<int>(2.5 * half.imag() / height));
    const int columns = std::max(8, static_cast<int>(2 * half.real() / height));
    const auto across = [&](double k) { return -half.imag() * std::cos(pi * k / rows); };
    for (int k = 0; k <= columns; ++k) xs.push_back(half.real() * (2.0 * k / columns - 1));
    for (int k = 0; k <= rows; ++k) ys.push_back(across(k));
    for (std::size_t a = 1; a < xs.size(); ++a)
      for (std::size_t b = 1; b < ys.size(); ++b) {
        centres.emplace_back((xs[a - 1] + xs[a]) / 2, across(static_cast<double>(b) - 0.5));
        areas.push_back((xs[a] - xs[a - 1]) * (ys[b] - ys[b - 1]));
      }
  }

  Complex local(Complex z) const { return (z - middle) * std::conj(direction); }
  double distance_to(Complex z) const {
    return length(
        {std::max(0.0, std::abs(z.real()) - half.real()), std::max(0.0, std::abs(z.imag()) - half.imag())});
  }

  /// [centre][panel]: the integral of a kernel whose antiderivative in x and y is corner(x, y, depth).
  MatrixXd integrals(std::span<const Image> images, auto corner) const {
    MatrixXd result(centres.size(), centres.size()), values(xs.size(), ys.size());
    for (Count row = 0; const Complex z : centres) {
      values.setZero();
      for (double* value = values.data(); const double y : ys)
        for (const double x : xs) {
          for (const Image& image : images)
            *value += image.weight * corner(x - z.real(), y - z.imag(), image.depth);
          ++value;
        }
      for (Count a = 1, column = 0; a < values.rows(); ++a)
        for (Count b = 1; b < values.cols(); ++b)
          result(row, column++) = values(a, b) - values(a - 1, b) - values(a, b - 1) + values(a - 1, b - 1);
      ++row;
    }
    return result;
  }

  Complex middle, direction, half;
  double height;
  std::vector<double> xs, ys, areas;
  std::vector<Complex> centres;
};

/// The deck and its images, by their distance from the plane and from the deck itself.
struct Reflections {
  /// A film passes on the share 1/(1 + kΛ) of a field. That is the mean of e^(−kΛu) over the weight e^(−u),
  /// for which Gauss and Laguerre's rule serves.
  Reflections(double height, double lid, double pearl_length) : from_deck{{.depth = 0, .weight = 1}} {
    constexpr std::array<std::pair<double, double>, 3> laguerre{
        {{0.415775, 0.711093}, {2.294280, 0.278518}, {6.289945, 0.010389}}};
    const auto add = [&](double above, double weight) {
      from_plane.push_back({.depth = above, .weight = weight});
      from_deck.push_back({.depth = std::abs(above + height), .weight = -weight});
    };
    if (pearl_length == 0) add(height, 1);
    for (const auto& [u, weight] : laguerre)
      if (pearl_length > 0) add(height + pearl_length * u, weight);
    constexpr int most_turns = 6;
    for (int n = -most_turns; n <= most_turns && std::isfinite(lid); ++n) {
      if (n == 0) continue;
      add(height + 2 * n * lid, 1);
      from_deck.push_back({.depth = 2 * std::abs(n) * lid, .weight = 1});
    }
  }

  std::vector<Image> from_plane{}, from_deck;
};

/// The fields in the gaps near a deck, as point sources.
struct GapSamples {
  struct Patch {
    Complex at, along;  ///< its middle, and the way from end to end
    double width;       ///< zero on the edge of a film
  };
  std::vector<Patch> patches;
  MatrixXd ex, ey, flux;  ///< [field][patch], each times the area

  GapSamples(const DeckPanels& deck, std::size_t face, const Space& space, const MatrixXd& voltages,
             const MatrixXd& fluxes)
      : ex(voltages.cols(), 0), ey(voltages.cols(), 0), flux(fluxes.cols(), 0) {
    const double reach = 15 * deck.height + length(deck.half);
    for (std::size_t k = 0; k < space.layers().size(); ++k) {
      const CellLayer& layer = space.layers()[k];
      const CircularArc middle = layer.shape.line(0.5);
      if (layer.face != face || middle.distance_to(deck.middle) >
                                    reach + std::max(layer.shape.width_at(-1), layer.shape.width_at(1)))
        continue;
      const CellBasis& basis = space.bases()[k];
      const MatrixXd weights = add_patches(deck, MeasuredCell(layer), basis.orders());
      if (weights.cols() == 0) continue;
      const Count moments = weights.rows(), first = as_count(space.offset(k)), size = as_count(basis.size());
      const MatrixXd m = product(basis.currents().cast<double>(), voltages.middleRows(first, size));
      const MatrixXd mx = inner(m.topRows(moments), weights), my = inner(m.bottomRows(moments), weights);
      ex = joined(ex, my * deck.direction.real() - mx * deck.direction.imag());
      ey = joined(ey, -mx * deck.direction.real() - my * deck.direction.imag());
      if (fluxes.cols() == 0) continue;
      const Count count = as_count(basis.divergent_count());
      flux = joined(flux, inner(product(basis.divergences().cast<double>(),
                                        fluxes.middleRows(first + as_count(basis.first_divergent()), count)),
                                weights));
    }
  }

 private:
  /// Returns [moment][patch]. The kernels are smooth over the deck's height, and over the distance from it.
  MatrixXd add_patches(const DeckPanels& deck, const MeasuredCell& cell, Orders orders) {
    Rule by_xi;
    for (double xi = -1; xi < 1 - 1e-9;) {
      double distance = infinity;
      for (const double g : {0.0, 0.25, 0.5, 0.75, 1.0})
        distance = std::min(distance, deck.distance_to(deck.local(cell.shape.at(xi, g))));
      const double steps =
          std::ceil((1 - xi) / std::min(1.0, std::max(0.8 * deck.height, 0.2 * distance) / cell.half_length));
      const double next = xi + (1 - xi) / steps;
      if (distance < 15 * deck.height + cell.width / 8) by_xi.add_gauss(1, xi, next);
      xi = next;
    }
    const std::size_t across =
        cell.is_edge() ? 1
                       : std::clamp<std::size_t>(static_cast<std::size_t>(2 * cell.width / deck.height) + 2,
                                                 orders.across / 2U + 1, 16);
    const PlainRule by_t = gauss_rules()[across];
    MatrixXd weights(count_of(orders), across * by_xi.nodes.size());
    std::size_t point = 0;
    for_each_point(cell.shape, orders, by_xi, by_t, [&](Complex z, std::span<const double> of_moments) {
      const std::size_t i = point % by_xi.nodes.size(), q = point / by_xi.nodes.size();
      const double t = by_t.nodes[q];
      const auto [along, outward] = cell.shape.tangents(by_xi.nodes[i], t * t);
      patches.push_back({deck.local(z), along * by_xi.weights[i] * std::conj(deck.direction),
                         std::abs(cross(unit(along), outward)) * 2 * t * by_t.weights[q]});
      weights.col(as_count(point++)) = VectorXd::Map(of_moments.data(), weights.rows());
    });
    return weights;
  }
};

/// [panel][field]: the potential at each panel less the deck's. It is the integral of E up from a foot and
/// then straight to the panel, as a mean over both feet. Above the plane, E is that in the gaps smoothed by
/// Poisson's kernel. Under a lid, the share `plate` of the voltage to it is spread evenly, and is left to the
/// caller.
MatrixXd potentials_at(const DeckPanels& deck, std::span<const Image> heights, double plate,
                       const GapSamples& gaps) {
  MatrixXd by_x = MatrixXd::Zero(std::ssize(deck.centres), std::ssize(gaps.patches)), by_y = by_x;
  for (const double foot : {-deck.half.real(), deck.half.real()})
    for (Count column = 0; const GapSamples::Patch& patch : gaps.patches) {
      const Complex offset = patch.at - foot;
      const double square = dot(offset, offset);
      double rise = -plate;
      for (const Image& image : heights) rise += image.depth / std::sqrt(square + image.depth * image.depth);
      for (Count row = 0; const Complex centre : deck.centres) {
        const double way = length(centre - foot);
        const Complex direction = (centre - foot) / way;
        const double x = dot(offset, direction), y = cross(direction, offset);
        double run = 0;
        for (const Image& image : heights) {
          const double d2 = y * y + image.depth * image.depth;
          run += image.depth / d2 *
                 ((way - x) / std::sqrt((way - x) * (way - x) + d2) + x / std::sqrt(x * x + d2));
        }
        const Complex kernel =
            -(1 + centre.real() / foot) / (4 * pi) * (rise * offset / square + run * direction);
        by_x(row, column) += kernel.real();
        by_y(row++, column) += kernel.imag();
      }
      ++column;
    }
  return product(by_x, gaps.ex.transpose()) + product(by_y, gaps.ey.transpose());
}

/// B K⁻¹ Bᵀ, from the patches that lie close to the deck. Each counts as a thin wire, with the radius that
/// makes a row of them a sheet.
MatrixXd inductance_of_gaps(const DeckPanels& deck, const GapSamples& gaps, const MatrixXd& through_panels,
                            double lid) {
  std::vector<Count> near;
  for (Count k = 0; const GapSamples::Patch& patch : gaps.patches) {
    if (patch.width > 0 && deck.distance_to(patch.at) < 3 * deck.height) near.push_back(k);
    ++k;
  }
  MatrixXd reluctance(near.size(), near.size());
  for (double* entry = reluctance.data(); const Count source : near)
    for (const Count target : near) {
      const GapSamples::Patch &a = gaps.patches[static_cast<std::size_t>(source)],
                              &b = gaps.patches[static_cast<std::size_t>(target)];
      const double half = length(a.along) / 2;
      const Complex offset = (b.at - a.at) * std::conj(a.along) / (2 * half);
      const double r = std::max(std::abs(offset.imag()), (a.width + b.width) / (4 * pi));
      double sum = length(offset) > 8 * half
                       ? 1 / length({offset.real(), r})
                       : (std::asinh((offset.real() + half) / r) - std::asinh((offset.real() - half) / r)) /
                             (2 * half);
      for (int n = 1; n <= 3 && std::isfinite(lid); ++n) sum += 1 / length({length(offset), 2 * n * lid});
      *entry++ = sum / (pi * mu0);
    }
  const MatrixXd root = orthogonalise(symmetrised(reluctance), 0.02 * reluctance.diagonal()).independent;
  const MatrixXd half = product(MatrixXd(through_panels(Eigen::all, near)), root);
  return product(half, half.transpose());
}

}  // namespace

DeckTerms deck_terms(const PlacedBridge& bridge, std::size_t face, const Substrate& stack, const Space& space,
                     const MatrixXd& voltages, const MatrixXd& to_ground, const MatrixXd& fluxes) {
  const DeckPanels deck(bridge);
  const GapSamples gaps(deck, face, space, voltages, fluxes);
  const double lid = stack.lid && !stack.lid_eps_r ? *stack.lid : infinity;
  const VectorXd areas = VectorXd::Map(deck.areas.data(), std::ssize(deck.areas));

  const Reflections electric(deck.height, lid, 0);
  const MatrixXd u = potentials_at(deck, electric.from_plane, deck.height / lid, gaps) -
                     deck.height / lid * to_ground.replicate(areas.size(), 1);
  const MatrixXd potentials = deck.integrals(electric.from_deck, [](double x, double y, double z) {
    return x * std::asinh(y / length({x, z})) + y * std::asinh(x / length({y, z})) -
           z * std::atan2(x * y, z * std::sqrt(x * x + y * y + z * z));
  });
  DeckTerms terms{4 * pi * eps0 * symmetrised(inner(u, areas.asDiagonal() * solve_dense(potentials, u))),
                  MatrixXd(0, 0)};
  if (fluxes.cols() == 0) return terms;

  // The eddy currents run around the panels' edges, as in a vortex lattice.
  const Reflections magnetic(deck.height, lid, 2 * stack.lk / mu0);
  MatrixXd through_panels = MatrixXd::Zero(areas.size(), std::ssize(gaps.patches));
  for (double* entry = through_panels.data(); const GapSamples::Patch& patch : gaps.patches)
    for (std::size_t k = 0; k < deck.centres.size(); ++k, ++entry)
      for (const Image& image : magnetic.from_plane) {
        const double square = std::norm(deck.centres[k] - patch.at) + image.depth * image.depth;
        *entry += deck.areas[k] * image.weight * image.depth / (2 * pi * square * std::sqrt(square));
      }
  const MatrixXd rings =
      mu0 / (4 * pi) * areas.asDiagonal() *
      deck.integrals(magnetic.from_deck, [](double x, double y, double z) {
        return x * y / std::sqrt(x * x + y * y + z * z) * (1 / (x * x + z * z) + 1 / (y * y + z * z));
      });
  const MatrixXd flux = product(through_panels, gaps.flux.transpose());
  terms.inductance = -symmetrised(
      inner(flux, solve_dense(rings + inductance_of_gaps(deck, gaps, through_panels, lid), flux)));
  return terms;
}

}  // namespace tlsim::layout
