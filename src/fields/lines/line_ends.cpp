// An end is drawn twice, back to back, at the two ends of a stretch of the whole cross-section:
//
//            │                │        the ending conductor, here with two bends and their legs
//            ╰────────────────╯
//     ────────────────────────────────  the others
//
// With X for the static matrix L or C of a layout, and x for that of a cross-section per metre,
//
//     2 ΔX = X(all) − X(others) − stretch · (x(all) − x(others)) − legs · x(ending conductor)
//
// A conductor with two shorts has no terminal. So a short is drawn opposite a bend, whose ΔX is then taken
// off.
#include "fields/lines/line_ends.hpp"

#include <fmt/core.h>

#include <numeric>
#include <utility>

#include "fields/coplanar_solver.hpp"
#include "fields/layout/layout_solver.hpp"
#include "support/constants.hpp"
#include "support/stored.hpp"

namespace tlsim {
namespace {

using enum EndShape::Kind;

/// A signal strip, and the symmetric line that it becomes away from the stretch.
struct Strip {
  std::size_t conductor = 0;
  double y = 0;  // of its centre
  double w = 0;
  double s = 0;  // the narrower of its gaps to a ground
};

class EndDrawing {
 public:
  explicit EndDrawing(const LineEnd& end) : section_(end.section), shape_(end.shape) {
    if (!section_.facing.empty())
      throw InputError(
          "an end cannot be solved for a cross-section with facing=; draw this one as a .layout");
    std::vector<std::size_t>& wiring = section_.wiring;
    while (wiring.size() < section_.widths.size() / 2) wiring.push_back(wiring.size() + 1);
    if (wiring.front() == end.conductor + 1) {  // so that it turns towards +y
      std::ranges::reverse(wiring);
      std::ranges::reverse(section_.widths);
    }
    const std::vector<double>& widths = section_.widths;
    const auto own = static_cast<std::size_t>(std::ranges::find(wiring, end.conductor + 1) - wiring.begin());
    for (std::size_t k = 0; k < wiring.size(); ++k) {
      const double w = widths[2 * k + 1];
      span_ += widths[2 * k] + w;
      if (wiring[k] == 0 ? k == 0 || k + 1 == wiring.size() || wiring[k + 1] == 0
                         : std::ranges::count(wiring, wiring[k]) > 1)
        throw InputError(
            "an end can only be solved if each conductor is one strip, and each grounded strip lies between "
            "two "
            "of them; draw this one as a .layout");
      const auto gap_to_ground = [&](bool has_ground, std::size_t gap) {
        if (has_ground) return widths[gap];
        return infinity;
      };
      const double below = gap_to_ground(k == 0 || wiring[k - 1] == 0, 2 * k);
      const double above = gap_to_ground(k + 1 == wiring.size() || wiring[k + 1] == 0, 2 * k + 2);
      if (wiring[k] != 0) {
        is_symmetric_ = is_symmetric_ && below == above;
        shares_gap_ = shares_gap_ || std::isinf(above);
      }
      const Strip strip{wiring[k] - 1, span_ - w / 2, w, std::min(below, above)};
      (wiring[k] == 0 ? grounds_ : k == own ? ending_ : others_).push_back(strip);
    }
    span_ += widths.back();
    check(own + 1 == wiring.size());
  }

  std::size_t conductors() const { return others_.size() + 1; }
  /// Both lengths are long against the width, since the coupling beyond them falls only as 1/length.
  double stretch() const { return 10 * span_; }
  double leg() const { return 16 * span_; }
  /// Of the bend that is drawn, also opposite a short.
  double radius() const { return shape_.kind == bend ? shape_.size : 2 * ending().w + 4 * ending().s; }
  double length_of_legs() const {
    return (shape_.kind == bend ? 2 : shape_.kind == shorted ? 1 : 0) * (leg() + pi / 2 * radius());
  }

  /// The nodes of the k-th of them are 2k and 2k + 1.
  Layout others() const {
    Layout chip{.substrate = section_};
    const double outer = radius() / 2 + leg();  // from a cut to the middle of a bend
    const double inner = radius() / 2 + stretch() / 2;
    for (const Strip& strip : others_) {
      layout::Path path{
          .start = layout::Cut{chip.nodes++}, .at = {-outer - inner, strip.y}, .w = strip.w, .s = strip.s};
      const Steps outside = straight(path, outer, ground_ahead() - radius() / 2);
      const Steps inside = straight(path, inner, is_symmetric_ ? 0 : infinity);
      append(path, outside, {}, inside);
      append(path, inside, {}, outside);
      path.finish = layout::Cut{chip.nodes++};
      chip.paths.push_back(std::move(path));
    }
    return chip;
  }

  Layout all() const {
    Layout chip = others();
    const double half = stretch() / 2;
    const double y = ending().y;
    layout::Path path{.start = layout::Open{shape_.size}, .at = {-half, y}, .w = ending().w, .s = ending().s};
    const Steps outside = straight(path, leg(), 0);
    const Steps inside = straight(path, half, is_symmetric_ ? 0 : infinity);
    if (shape_.kind == open) {
      append(path, {}, {}, inside);
      path.finish = path.start;
      chip.pins.push_back({.node = chip.nodes++, .at = {0, y}});
    } else {
      path.start = layout::Cut{chip.nodes++};
      path.at = {-half - radius(), y + radius() + leg()};
      path.direction = -pi / 2;
      Steps arriving = arc(path);
      std::ranges::reverse(arriving);
      append(path, outside, arriving, inside);
    }
    if (shape_.kind == bend) {
      append(path, inside, arc(path), outside);
      path.finish = layout::Cut{chip.nodes++};
    } else {
      append(path, inside, {}, {});
    }
    chip.paths.push_back(std::move(path));
    // Along the stretch the gaps are those of the cross-section, also where they are not symmetric.
    chip.shapes.push_back({layout::Layer::etch, layout::Rectangle{{-half, 0}, {half, span_}}});
    for (const Strip& ground : grounds_)
      chip.shapes.push_back({layout::Layer::metal, layout::Rectangle{{-half, ground.y - ground.w / 2},
                                                                     {half, ground.y + ground.w / 2}}});
    return chip;
  }

  /// The conductors in the order of the layouts' nodes.
  std::vector<Strip> strips() const {
    std::vector<Strip> in_order = others_;
    in_order.push_back(ending());
    return in_order;
  }
  const std::vector<Strip>& other_strips() const { return others_; }
  const std::vector<Strip>& ending_strip() const { return ending_; }

  /// The cross-section of these lines alone, with the conductors in their order.
  CoplanarGeometry section_of(std::span<const Strip> lines) const {
    CoplanarGeometry alone = section_;
    alone.widths.clear();
    alone.wiring.clear();
    for (std::size_t k = 0; k < lines.size(); ++k) {
      if (k > 0) {
        alone.widths.push_back(ground_between(lines[k - 1], lines[k]));
        alone.wiring.push_back(0);
      }
      alone.widths.insert(alone.widths.end(), {lines[k].s, lines[k].w, lines[k].s});
      alone.wiring.push_back(k + 1);
    }
    return alone;
  }

 private:
  const Strip& ending() const { return ending_.front(); }

  static double ground_between(const Strip& lower, const Strip& upper) {
    return upper.y - lower.y - (upper.w + lower.w) / 2 - upper.s - lower.s;
  }

  using Steps = std::vector<layout::Step>;

  double closest_bridges(const layout::Path& path) const {
    return std::max(path.w + 2 * path.s, radius() / 4);
  }

  /// A straight piece that leads away from an end. Its bridges get ever rarer, since uniform lines need none.
  /// They start at `first_bridge`, from where the path has ground on both sides.
  Steps straight(const layout::Path& path, double length, double first_bridge) const {
    const double closest = closest_bridges(path);
    Steps steps;
    double done = 0;
    for (double next = std::max(first_bridge, closest / 2); next < 0.8 * length;) {
      steps.insert(steps.end(), {layout::Straight{next - done}, layout::Bridge{}});
      done = std::exchange(next, next + std::max(closest, next));
    }
    steps.emplace_back(layout::Straight{length - done});
    return steps;
  }

  /// How far the bend must turn until there is ground between it and its neighbour.
  double parting_angle() const {
    if (!shares_gap_) return 0;
    const double edge_of_ground = others_[0].y + others_[0].w / 2 + others_[0].s + ending().s / 2;
    return std::acos(std::clamp((ending().y + radius() - edge_of_ground) / outer_radius(), 0.0, 1.0));
  }
  double outer_radius() const { return radius() + ending().w / 2 + ending().s; }
  /// How far beyond the stretch that ground begins.
  double ground_ahead() const {
    if (!shares_gap_) return 0;
    return shape_.kind == open ? shape_.size + ending().s : outer_radius() * std::sin(parting_angle());
  }

  /// Leads away from the stretch.
  Steps arc(const layout::Path& path) const {
    const double sweep = pi / 2 - parting_angle();
    const int bridges = static_cast<int>(std::ceil(sweep * radius() / closest_bridges(path)));
    Steps steps{layout::Arc{parting_angle(), radius()}};
    for (int k = 0; k < bridges; ++k) {
      const layout::Arc half_step{sweep / 2 / bridges, radius()};
      steps.insert(steps.end(), {half_step, layout::Bridge{}, half_step});
    }
    return steps;
  }

  /// Goes up to an end along `before` in reverse, through the end, and away along `after`.
  static void append(layout::Path& path, const Steps& before, const Steps& through, const Steps& after) {
    path.steps.insert(path.steps.end(), before.rbegin(), before.rend());
    for (const Steps* steps : {&through, &after})
      path.steps.insert(path.steps.end(), steps->begin(), steps->end());
  }

  void check(bool is_outermost) const {
    if (section_.mu_r != 1) throw InputError("an end cannot be solved for a cross-section with mu_r");
    if (shares_gap_ && conductors() > 2)
      throw InputError(
          "an end of more than two conductors can only be solved with grounded strips between them");
    if (!is_outermost && shape_.kind != open)
      throw InputError(fmt::format("conductor {} lies between others, and only an outer one can have a {}",
                                   ending().conductor + 1, shape_.kind == bend ? "bend" : "solved short"));
    if (const double least = ending().w / 2 + ending().s; shape_.kind == bend && !(shape_.size > least))
      throw InputError(fmt::format(
          "the bend is too tight for its line: its radius must exceed w/2 + s = {:g}um", least * 1e6));
  }

  CoplanarGeometry section_;
  EndShape shape_;
  double span_ = 0;           // from one ground plane to the other
  bool is_symmetric_ = true;  // whether each conductor has the same gap to a ground on both sides
  bool shares_gap_ = false;   // whether two of them have no ground between them
  std::vector<Strip> others_;
  std::vector<Strip> ending_;  // one
  std::vector<Strip> grounds_;
};

/// Sums the terms of ΔX. Each has a row and a column for each of its strips.
class EndSolver {
 public:
  EndSolver(const LineEnd& end, const Execution& execution)
      : end_(end), drawing_(end), execution_(execution) {}

  EndCorrection solve() && {
    const double weight = end_.shape.kind == shorted ? 1 : 0.5;
    const double stretch = weight * drawing_.stretch();
    add_layout(weight, drawing_.all(), drawing_.strips());
    if (!drawing_.other_strips().empty()) {
      add_layout(-weight, drawing_.others(), drawing_.other_strips());
      add_section(stretch, drawing_.section_of(drawing_.other_strips()), drawing_.other_strips());
    }
    add_section(-weight * drawing_.length_of_legs(), drawing_.section_of(drawing_.ending_strip()),
                drawing_.ending_strip());
    std::vector<Strip> as_wired(drawing_.conductors());
    for (std::size_t k = 0; k < as_wired.size(); ++k) as_wired[k].conductor = k;
    add_section(-stretch, end_.section, as_wired);
    if (end_.shape.kind == shorted) {
      const auto opposite =
          solve_line_end({end_.section, end_.conductor, {bend, drawing_.radius()}}, execution_);
      add(sum_.inductance, -1, as_wired, std::cref(opposite->inductance));
      sum_.converged = sum_.converged && opposite->converged;
    }
    // An open carries no current and a short has no voltage. What they do to the other conductors is far
    // less.
    if (end_.shape.kind == open) sum_.inductance = Matrix<double>(drawing_.conductors());
    if (end_.shape.kind == shorted) sum_.capacitance = Matrix<double>(drawing_.conductors());
    return std::move(sum_);
  }

 private:
  template <class Entry>
  static void add(Matrix<double>& sum, double weight, std::span<const Strip> strips, Entry entry) {
    for (std::size_t i = 0; i < strips.size(); ++i)
      for (std::size_t k = 0; k < strips.size(); ++k)
        sum(strips[i].conductor, strips[k].conductor) += weight * entry(i, k);
  }

  void add_section(double length, const CoplanarGeometry& section, std::span<const Strip> strips) {
    const CoplanarConstants per_metre = solve_coplanar(section, *execution_.store);
    add(sum_.inductance, length, strips, per_metre.inductance);
    add(sum_.capacitance, length, strips, per_metre.capacitance);
  }

  /// A layout counts a weak entry against the strong ones, and here most of it is taken off again. So a weak
  /// coupler needs a finer tolerance.
  double tolerance() const {
    const CoplanarConstants line = solve_coplanar(end_.section, *execution_.store);
    const std::size_t own = end_.conductor;
    double coupling = 0;
    for (std::size_t k = 0; k < line.capacitance.size(); ++k)
      if (k != own)
        coupling = std::max(coupling, std::abs(line.capacitance(own, k)) /
                                          std::sqrt(line.capacitance(own, own) * line.capacitance(k, k)));
    return 5e-4 * (coupling > 0 ? std::clamp(coupling / 0.03, 0.06, 1.0) : 1);
  }

  void add_layout(double weight, Layout chip, std::span<const Strip> strips) {
    chip.tolerance = tolerance();
    if (end_.shape.kind != shorted) {
      const auto solved = layout::solve_capacitance(chip, execution_);
      add(sum_.capacitance, weight, strips,
          [&](std::size_t i, std::size_t k) { return solved->maxwell.at(i).at(k); });
      include(solved->accuracy);
    }
    if (end_.shape.kind != open) {
      chip.substrate.trench.reset();  // it leaves the currents as they are
      const auto solved = layout::solve_multiport(chip, 0, execution_);
      add(sum_.inductance, weight, strips,
          [&](std::size_t i, std::size_t k) { return inductance_between(*solved, i, k); });
      include(solved->accuracy);
    }
  }

  void include(const layout::Accuracy& accuracy) {
    sum_.converged = sum_.converged && accuracy.converged;
    if (end_.section.t && sum_.diagnostics.empty()) sum_.diagnostics = accuracy.diagnostics;
  }

  /// For steady currents that enter strip i at its node 2i, and leave at its node 2i + 1 or through a short.
  static double inductance_between(const layout::Multiport& multiport, std::size_t i, std::size_t k) {
    const std::size_t nodes = multiport.series_inductance.size();
    std::vector<double> own;  // of each inductor
    for (const layout::Multiport::Mode& mode : multiport.modes)
      if (mode.inductance) own.push_back(*mode.inductance);
    // Into each node, and then through each inductor.
    const auto currents_of = [&](std::size_t strip) {
      std::vector<double> currents(nodes, 0.0);
      currents[2 * strip] = 1;
      if (2 * strip + 1 < nodes) currents[2 * strip + 1] = -1;
      for (const layout::Multiport::Mode& mode : multiport.modes)
        if (mode.inductance)
          currents.push_back(std::inner_product(mode.turns.begin(), mode.turns.end(), currents.begin(), 0.0));
      return currents;
    };
    const std::vector<double> left = currents_of(i), right = currents_of(k);
    double sum = 0;
    for (std::size_t m = 0; m < own.size(); ++m) sum += own[m] * left[nodes + m] * right[nodes + m];
    std::vector tables{&multiport.series_inductance};
    for (const layout::Multiport::Term& term : multiport.terms)
      if (term.kind == layout::Multiport::Term::Kind::inductance) tables.push_back(&term.matrix);
    for (const layout::Table* table : tables)
      for (std::size_t p = 0; p < table->size(); ++p)
        for (std::size_t q = 0; q < table->size(); ++q) sum += left[p] * (*table)[p][q] * right[q];
    return sum;
  }

  const LineEnd& end_;
  EndDrawing drawing_;
  const Execution& execution_;
  EndCorrection sum_{Matrix<double>(drawing_.conductors()), Matrix<double>(drawing_.conductors())};
};

/// A layout takes only thin layers. A normal metal's end counts as that of a perfect conductor.
LineEnd without_layers(LineEnd end) {
  end.section.ma = end.section.ms = end.section.sa = std::nullopt;
  end.section.rho.reset();
  return end;
}

/// The layers are taken to change an end as they change the line: each conductor's row and column grow as the
/// root of its own C per metre.
Matrix<double> scaled_like(Matrix<double> correction, const Matrix<double>& line,
                           const Matrix<double>& bare) {
  for (std::size_t i = 0; i < line.size(); ++i)
    for (std::size_t k = 0; k < line.size(); ++k)
      correction(i, k) *= std::sqrt(line(i, i) / bare(i, i) * line(k, k) / bare(k, k));
  return correction;
}

}  // namespace

void check_line_end(const LineEnd& end) { [[maybe_unused]] const EndDrawing drawing(end); }

Layout layout_of(const LineEnd& end) { return EndDrawing(without_layers(end)).all(); }

std::shared_ptr<const EndCorrection> solve_line_end(const LineEnd& end, const Execution& execution) {
  const LineEnd bare = without_layers(end);
  auto of_bare = stored<EndCorrection>(
      *execution.store,
      key_of(lossless(bare.section), bare.section.widths, bare.section.wiring, bare.conductor, bare.shape),
      [&] { return EndSolver(bare, execution).solve(); });
  if (!end.section.ma && !end.section.ms && !end.section.sa) return of_bare;
  const auto scaled = std::make_shared<EndCorrection>(*of_bare);
  scaled->capacitance =
      scaled_like(of_bare->capacitance, solve_coplanar(end.section, *execution.store).capacitance,
                  solve_coplanar(bare.section, *execution.store).capacitance);
  return scaled;
}

}  // namespace tlsim
