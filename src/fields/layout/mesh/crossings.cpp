#include "fields/layout/mesh/crossings.hpp"

#include <queue>

#include "fields/layout/limits.hpp"

#include "support/parallel.hpp"

namespace tlsim::layout {
namespace {

void add(Voltage& sum, const Voltage& voltage, double weight) {
  for (FluxTerm term : voltage) {
    term.weight *= weight;
    sum.push_back(term);
  }
}

/// From a cell's edge to its twin's.
struct Crossing {
  std::size_t cell = none;
  double s = 0;
  Complex from{}, to{};
};

class CrossingFinder {
 public:
  CrossingFinder(const Chip& chip, const Mesh& mesh, bool is_film)
      : chip_(chip), mesh_(mesh), cells_(mesh.cells), is_film_(is_film) {}

  /// The strip against the ground on its left (side 1) or its right (side −1).
  Voltage at_cut(const PathSection& cut, double side) const {
    const auto radial_at = [&](double offset, std::size_t end, double weight) {
      const double s = end == 0 ? -1 : 1;
      const auto distance = [&](const Cell& cell) {
        return cell.neighbours[end] == none ? length(cell.shape.edge.at(s) - cut.beside(side * offset))
                                            : infinity;
      };
      const auto cell = std::ranges::min_element(cells_, {}, distance);
      return FluxTerm{static_cast<std::size_t>(cell - cells_.begin()), s, s, weight};
    };
    return {radial_at(cut.w / 2, side > 0 ? 0 : 1, -1), radial_at(cut.w / 2 + cut.s, side > 0 ? 1 : 0, 1)};
  }

  Voltage along(const PlacedBridge& bridge, std::vector<Feature>& features) const {
    Voltage voltage;
    for (const auto& [from, to, sign, conductors] : bridge.gaps) {
      const Crossing crossing = shortest(conductors[0], conductors[1], from, to);
      if (crossing.cell == none) refuse("the bridge finds no gap to cross", bridge.part, from);
      // A film's current is singular where the sheet ends, so it needs shorter cells.
      features.push_back({crossing.from, (is_film_ ? 1 : 4) * bridge.sheet_width});
      add(voltage, averaged(crossing, bridge.sheet_width), sign);
    }
    return voltage;
  }

  Voltage at_pin(const ChipTerminal& pin, std::vector<Feature>& features) const {
    if (Voltage voltage = across_round_hole(pin); !voltage.empty()) return voltage;
    const std::vector<std::size_t> next = next_towards(pin.reference);
    Voltage voltage;
    Complex here = pin.at;
    std::size_t conductor = pin.conductor;
    do {
      const Crossing crossing =
          next[conductor] == none ? Crossing{} : shortest(conductor, next[conductor], here, pin.to);
      if (crossing.cell == none) refuse("the pin's current finds no gap to cross", pin.part, pin.at);
      const double way = length(crossing.to - crossing.from);
      const Voltage sheet = averaged(crossing, way);
      add(voltage, sheet, 1);
      features.push_back({crossing.from, 0.5 * way});
      // A film's current is singular where the sheet ends on its edge.
      for (const FluxTerm& term : sheet)
        if (const CellShape& shape = cells_[term.cell].shape; is_film_ && std::abs(term.to) < 1)
          features.push_back({shape.edge.at(shape.axis.xi_of(term.to)), 0.04 * way});
      here = crossing.to;
      conductor = next[conductor];
    } while (conductor != pin.reference);
    return voltage;
  }

  Voltage to_ground(std::size_t conductor) const {
    const std::vector<std::size_t> next = next_towards(ground);
    Voltage voltage;
    for (; conductor != ground && next[conductor] != none; conductor = next[conductor]) {
      const auto across = std::ranges::find_if(cells_, [&](const Cell& cell) {
        return cell.conductor == conductor && cell.twin != none &&
               cells_[cell.twin].conductor == next[conductor];
      });
      voltage.insert(voltage.end(), {{cells_[across->twin].twin, 0, 0, -1}, {across->twin, 0, 0, 1}});
    }
    return voltage;
  }

 private:
  bool is_in_corner(const Cell& cell) const {
    return mesh_.vertex_on_metal[cell.vertices[0]] || mesh_.vertex_on_metal[cell.vertices[1]];
  }

  /// Such a hole has no twins: all its radial edges meet at one axis vertex.
  Voltage across_round_hole(const ChipTerminal& pin) const {
    if (!pin.to || pin.conductor != pin.reference) return {};
    const auto nearest = [&](Complex z) {
      const auto cell =
          std::ranges::min_element(cells_, {}, [&](const Cell& c) { return c.shape.edge.distance_to(z); });
      const CircularArc& edge = cell->shape.edge;
      const double xi = std::clamp(edge.preimage(z).real(), -1.0, 1.0);
      return Crossing{static_cast<std::size_t>(cell - cells_.begin()), edge.even_coordinate(xi), edge.at(xi)};
    };
    const Crossing from = nearest(pin.at), to = nearest(*pin.to);
    const Cell &a = cells_[from.cell], &b = cells_[to.cell];
    if (a.twin != none || b.twin != none || a.vertices != b.vertices || from.cell == to.cell) return {};
    const double width = length(to.from - from.from) / 2;  // along each rim
    Voltage voltage;
    for (const auto& [start, sign] : {std::pair(from, -1.0), std::pair(to, 1.0)})
      for (const std::size_t end : {0U, 1U}) {
        const double direction = end == 0 ? -1 : 1;
        std::size_t k = start.cell;
        for (double s = start.s, left = width / 2; left > 1e-9 * width; s = -direction) {
          if (k == none || cells_[k].vertices != a.vertices) return {};
          const double half = cells_[k].shape.edge.arc_length() / 2,
                       way = std::min(left, (1 - direction * s) * half);
          if (way > 0) voltage.push_back({k, s, s + direction * way / half, sign * way / width});
          left -= way;
          k = cells_[k].neighbours[end];
        }
      }
    return voltage;
  }

  /// For each conductor, the next one on the way to `goal` that crosses the fewest gaps.
  std::vector<std::size_t> next_towards(std::size_t goal) const {
    std::vector<std::size_t> next(chip_.conductor_count, none);
    next[goal] = goal;
    for (std::queue<std::size_t> queue({goal}); !queue.empty(); queue.pop())
      for (const Cell& cell : cells_)
        if (cell.twin != none && cells_[cell.twin].conductor == queue.front() &&
            next[cell.conductor] == none) {
          next[cell.conductor] = queue.front();
          queue.push(cell.conductor);
        }
    return next;
  }

  Crossing crossing_at(std::size_t cell, double s) const {
    const CellShape& shape = cells_[cell].shape;
    const double xi = shape.axis.xi_of(s);
    return {cell, s, shape.edge.at(xi), cells_[cells_[cell].twin].shape.edge.at(-xi)};
  }

  /// The crossing between two conductors (or any, for `none`) on the shortest way from `start` to `goal`.
  Crossing shortest(std::size_t first, std::size_t second, Complex start, std::optional<Complex> goal) const {
    const Crossing best = shortest(first, second, start, goal, 1);
    if (goal || best.cell == none) return best;
    // Around a circle all ways are equally short but for the ripple of its arcs, which only a far stronger
    // preference outweighs.
    const Crossing preferred = shortest(first, second, start, goal, 100);
    const auto way = [&](const Crossing& c) { return length(c.from - start) + length(c.to - c.from); };
    const double ripple = 3 * (chip_.drawing.sagitta + nanometre);
    return way(preferred) < way(best) + ripple && length(preferred.to - best.to) > 0.05 * way(best)
               ? preferred
               : best;
  }

  Crossing shortest(std::size_t first, std::size_t second, Complex start, std::optional<Complex> goal,
                    double preference) const {
    Crossing best;
    double least = infinity;
    for (std::size_t k = 0; k < cells_.size(); ++k) {
      const Cell& cell = cells_[k];
      if (cell.twin == none || 0.98 * cell.shape.edge.distance_to(start) > least) continue;
      if (first != none && (cell.conductor != first || cells_[cell.twin].conductor != second)) continue;
      // Within one conductor, a crossing must join two edges that face each other, unless its end is given.
      const Complex vertex = cell.shape.axis.at(0);
      const Crossing middle = crossing_at(k, 0);
      if (first == second && !goal && std::abs(turn(middle.from - vertex, middle.to - vertex)) < 120 * degree)
        continue;
      const auto way = [&](double s) {
        const Crossing c = crossing_at(k, s);
        return length(c.from - start) + length(c.to - c.from) + (goal ? length(*goal - c.to) : 0) +
               preference * tie_breaker(c.to - start);
      };
      double low = -1, high = 1;
      for (int pass = 0; pass < 36; ++pass) {
        const double a = std::lerp(low, high, 0.4), b = std::lerp(low, high, 0.6);
        way(a) < way(b) ? high = b : low = a;
      }
      // Two cells may meet where the way is shortest, and then the same preference decides between them.
      const Crossing found = crossing_at(k, low);
      const bool is_same =
          best.cell != none && length(found.from - best.from) + length(found.to - best.to) < sliver_width;
      if (is_same ? tie_breaker(vertex - cells_[best.cell].shape.axis.at(0)) < 0 : way(low) < least) {
        least = way(low);
        best = found;
      }
    }
    return best;
  }

  /// The near edge against the far one, over that width of the axis, as far as the same two edges face.
  Voltage averaged(const Crossing& crossing, double width) const {
    const std::size_t far_conductor = cells_[cells_[crossing.cell].twin].conductor;
    Voltage voltage;
    for (const std::size_t end : {0U, 1U}) {
      const double direction = end == 0 ? -1 : 1;
      std::size_t k = crossing.cell;
      double s = crossing.s;
      for (double left = width / 2; left > 1e-9 * width; s = -direction) {
        const Cell& cell = cells_[k];
        if (cell.twin != none) {
          const double half = cell.shape.axis.arc_length() / 2,
                       way = std::min(left, (1 - direction * s) * half);
          const double stop = s + direction * way / half;
          voltage.push_back({k, s, stop, -way});
          voltage.push_back({cell.twin, -s, -stop, way});
          left -= way;
        }
        k = cell.neighbours[end];
        if (k == none || is_in_corner(cells_[k])) break;
        if (cells_[k].twin != none && cells_[cells_[k].twin].conductor != far_conductor) break;
      }
    }
    // A current that entered a film at a corner would have an infinite inductance, so it keeps to the edges.
    const auto at_corner = [&](const FluxTerm& term) {
      return term.weight == 0 || cells_[term.cell].shape.edge.half == 0.0 ||
             cells_[cells_[term.cell].twin].shape.edge.half == 0.0;
    };
    if (is_film_ && !std::ranges::all_of(voltage, at_corner)) std::erase_if(voltage, at_corner);
    double covered = 0;
    for (const FluxTerm& term : voltage) covered += std::abs(term.weight) / 2;
    for (FluxTerm& term : voltage) term.weight /= covered;
    return voltage;
  }

  const Chip& chip_;
  const Mesh& mesh_;
  const std::vector<Cell>& cells_;
  bool is_film_;
};

}  // namespace

Crossings crossings_of(const Chip& chip, const Mesh& mesh, bool is_film, unsigned threads) {
  const CrossingFinder finder(chip, mesh, is_film);
  Crossings crossings;
  for (const ChipTerminal& terminal : chip.terminals) {
    if (terminal.cut) {
      const Voltage left = finder.at_cut(*terminal.cut, 1), right = finder.at_cut(*terminal.cut, -1);
      Voltage& port = crossings.ports.emplace_back();
      add(port, left, 0.5);
      add(port, right, 0.5);
      add(crossings.constraints.emplace_back(left), right, -1);
      crossings.inductances.push_back(0);
    } else {
      crossings.ports.push_back(finder.at_pin(terminal, crossings.features));
    }
  }
  std::vector<std::pair<Voltage, std::vector<Feature>>> under(chip.bridges.size());
  parallel_for(under.size(), threads, [&](std::size_t k, unsigned /*worker*/) {
    under[k].first = finder.along(chip.bridges[k], under[k].second);
  });
  for (std::size_t k = 0; k < under.size(); ++k) {
    crossings.constraints.push_back(std::move(under[k].first));
    std::ranges::copy(under[k].second, std::back_inserter(crossings.features));
    crossings.inductances.push_back(chip.bridges[k].inductance());
  }
  return crossings;
}

Voltage static_voltage_of(std::size_t conductor, const Chip& chip, const Mesh& mesh) {
  return conductor == ground ? Voltage{} : CrossingFinder(chip, mesh, false).to_ground(conductor);
}

}  // namespace tlsim::layout
