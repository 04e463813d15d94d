#include "fields/layout/mesh/medial_axis.hpp"

#include <boost/polygon/voronoi_builder.hpp>
#include <boost/polygon/voronoi_diagram.hpp>

#include "fields/layout/limits.hpp"
#include "fields/layout/mesh/coarse_loops.hpp"

namespace tlsim::layout {
namespace {

using Diagram = boost::polygon::voronoi_diagram<double>;
using HalfEdge = Diagram::edge_type;  // its cell lies on its left
using Vertex = Diagram::vertex_type;

class AxisBuilder {
 public:
  AxisBuilder(const Chip& chip, const CoarseLoops& coarse, Complex rotation)
      : chip_(chip),
        coarse_(coarse),
        grid_(chip.gaps.grid),
        rotation_(rotation),
        edges_(edges_of(coarse.loops)) {
    boost::polygon::voronoi_builder<int> builder;
    for (const Edge& edge : edges_) {
      const Complex a = on_grid(edge.from), b = on_grid(edge.to);
      builder.insert_segment(static_cast<int>(a.real()), static_cast<int>(a.imag()),
                             static_cast<int>(b.real()), static_cast<int>(b.imag()));
    }
    builder.construct(&diagram_);
    for (const Loop& loop : chip.gaps.loops) axis_.boundaries.emplace_back(loop);
    axis_.facing.resize(chip.gaps.loops.size());
    axis_.lone_node.assign(chip.gaps.loops.size(), none);
    kept_.assign(diagram_.num_edges(), false);
    degree_.assign(diagram_.num_vertices(), 0);
    node_.assign(diagram_.num_vertices(), none);
    opening_.assign(diagram_.num_vertices(), none);
  }

  std::optional<MedialAxis> build() && {
    measure_clearance();
    for (const Boundary& boundary : axis_.boundaries)
      if (std::ranges::count(boundary.clearance, 0.0) > 0) return {};  // The diagram has lost an edge's cell.
    for (const HalfEdge& edge : diagram_.edges())
      if (edge.is_primary() && edge.is_finite() && &edge < edge.twin() && in_gap(edge)) keep(edge, true);
    if (!std::ranges::all_of(diagram_.edges(),
                             [&](const HalfEdge& edge) { return !kept_[id(edge)] || is_sound(edge); }))
      return {};
    open_cuts();
    prune();
    trace_branches();
    return std::move(axis_);
  }

 private:
  /// An edge of the metal, or the vertex at its start.
  struct Site {
    std::size_t loop;
    std::size_t index;
    bool is_vertex;
  };

  Complex on_grid(Complex z) const {
    const Complex scaled = (z - grid_.origin) / grid_.step;
    return rotation_ * Complex(std::round(scaled.real()), std::round(scaled.imag()));
  }
  Complex centre(const Vertex* vertex) const {
    return grid_.origin +
           grid_.step / std::norm(rotation_) * std::conj(rotation_) * Complex(vertex->x(), vertex->y());
  }
  std::size_t id(const HalfEdge& edge) const {
    return static_cast<std::size_t>(&edge - diagram_.edges().data());
  }
  std::size_t id(const Vertex* vertex) const {
    return static_cast<std::size_t>(vertex - diagram_.vertices().data());
  }
  const Loop& loop_of(Site site) const { return coarse_.loops[site.loop]; }
  /// On its boundary, of a point on a coarse edge.
  double place_on(std::size_t loop, std::size_t edge, double fraction) const {
    const Boundary& boundary = axis_.boundaries[loop];
    return std::lerp(boundary.place_of_vertex(coarse_.vertices[loop][edge]),
                     boundary.place_of_vertex(coarse_.vertices[loop][edge + 1]), fraction);
  }
  std::size_t conductor_on(std::size_t loop, std::size_t edge) const {
    return chip_.conductors[loop][coarse_.vertices[loop][edge]];
  }

  Site site_of(const HalfEdge& half_edge) const {
    const Edge& edge = edges_[half_edge.cell()->source_index()];
    const bool at_end =
        half_edge.cell()->source_category() == boost::polygon::SOURCE_CATEGORY_SEGMENT_END_POINT;
    return {edge.loop, (edge.index + (at_end ? 1 : 0)) % coarse_.loops[edge.loop].size(),
            half_edge.cell()->contains_point()};
  }

  double fraction(Site site, Complex z) const {
    if (site.is_vertex) return 0;
    const Complex from = loop_of(site)[site.index], to = after(loop_of(site), site.index);
    const double along = nearest_fraction(z, from, to), noise = grid_.step / length(to - from);
    return along < noise ? 0 : along > 1 - noise ? 1 : along;
  }
  Complex foot(Site site, Complex z) const {
    return between(loop_of(site)[site.index], after(loop_of(site), site.index), fraction(site, z));
  }
  double place(Site site, Complex z) const { return place_on(site.loop, site.index, fraction(site, z)); }
  bool on_metal_edge(Site site, Complex z) const { return length(z - foot(site, z)) < grid_.step / 2; }

  bool in_gap(const HalfEdge& edge) const {
    const Site site = site_of(edge);
    const Loop& loop = loop_of(site);
    if (site.is_vertex) return turn_at(loop, site.index) < 0;
    const Complex middle = (centre(edge.vertex0()) + centre(edge.vertex1())) / 2.0;
    return cross(after(loop, site.index) - loop[site.index], middle - loop[site.index]) > 0;
  }

  /// Whether the edge keeps the same distance from both its sites, and its foot goes backward.
  bool is_sound(const HalfEdge& edge) const {
    const Site left = site_of(edge), right = site_of(*edge.twin());
    const Complex from = centre(edge.vertex0()), to = centre(edge.vertex1());
    const double radius = length(from - foot(left, from)), noise = 1e-6 * radius + 10 * grid_.step;
    const bool is_sound = std::abs(radius - length(from - foot(right, from))) < noise &&
                          place(left, to) < place(left, from) + noise &&
                          (in_gap(*edge.twin()) == in_gap(edge) || length(to - from) < noise);
    return is_sound;
  }

  void measure_clearance() {
    std::vector<std::array<double, 2>> radii(edges_.size(), {0, 0});  // in the metal, and in the gap
    for (const HalfEdge& edge : diagram_.edges()) {
      const Site site = site_of(edge);
      if (site.is_vertex) continue;
      std::array<double, 2>& radius = radii[edge.cell()->source_index()];
      if (edge.is_infinite()) radius[0] = infinity;
      if (edge.vertex0() == nullptr) continue;
      const Edge& source = edges_[edge.cell()->source_index()];
      const double height = cross(unit(source.to - source.from), centre(edge.vertex0()) - source.from);
      radius[height > 0 ? 1 : 0] = std::max(radius[height > 0 ? 1 : 0], std::abs(height));
      if (height < -grid_.step)
        axis_.boundaries[site.loop].radii_in_metal.emplace_back(place(site, centre(edge.vertex0())), -height);
    }
    for (std::size_t k = 0; k < edges_.size(); ++k) {
      const auto [in_metal, in_gap] = radii[k];
      const auto [from, to, loop, index] = edges_[k];
      Boundary& boundary = axis_.boundaries[loop];
      const std::size_t end = coarse_.vertices[loop][index + 1];
      boundary.clearance.resize(end, std::min(in_metal, in_gap));
      boundary.leeway.resize(end, std::max(boundary.clearance.back(), std::min(5 * in_metal, in_gap / 5)));
      if (std::isinf(in_metal))
        for (const double fraction : {0.01, 0.99})
          boundary.radii_in_metal.emplace_back(place_on(loop, index, fraction), largest_extent);
      axis_.widest_gap = std::max(axis_.widest_gap, 2 * in_gap);
      const std::size_t conductor = conductor_on(loop, index);
      if (conductor != ground && conductor != none && std::isfinite(in_metal))
        axis_.widest_island = std::max(axis_.widest_island, 2 * in_metal);
    }
    for (Boundary& boundary : axis_.boundaries) {
      auto& samples = boundary.radii_in_metal;
      if (samples.empty()) samples.emplace_back(0, largest_extent);
      std::ranges::sort(samples);
      samples.insert(samples.begin(), {0, samples.front().second});
      samples.emplace_back(boundary.perimeter(), samples.back().second);
    }
  }

  void keep(const HalfEdge& edge, bool kept) {
    kept_[id(edge)] = kept_[id(*edge.twin())] = kept;
    for (const Vertex* end : {edge.vertex0(), edge.vertex1()}) degree_[id(end)] += kept ? 1 : -1;
  }

  /// The next kept edge with the same boundary on its left.
  const HalfEdge* following(const HalfEdge* edge) const {
    const HalfEdge* next = edge->next();
    while (!kept_[id(*next)]) next = next->twin()->next();
    return next;
  }
  const HalfEdge* kept_edge_from(const Vertex* vertex) const {
    const HalfEdge* edge = vertex->incident_edge();
    while (!kept_[id(*edge)]) edge = edge->rot_next();
    return edge;
  }

  /// At a cut the axis does not fork into the gap's two corners, but runs on into the opening.
  void open_cuts() {
    std::vector<const HalfEdge*> dropped;
    for (const HalfEdge& edge : diagram_.edges()) {
      const Site site = site_of(edge);
      if (!kept_[id(edge)] || site.is_vertex || conductor_on(site.loop, site.index) != none) continue;
      keep(edge, false);
      dropped.push_back(&edge);
    }
    prune();
    for (const HalfEdge* edge : dropped)
      if (degree_[id(edge->vertex0())] > 0) opening_[id(edge->vertex0())] = edge->cell()->source_index();
    for (const ChipTerminal& terminal : chip_.terminals)
      for (const EdgeIndex opening : std::span(terminal.openings).first(terminal.cut ? 2 : 0)) {
        int branches = 0;
        for (std::size_t v = 0; v < opening_.size(); ++v)
          if (opening_[v] != none && edges_[opening_[v]].loop == opening.loop &&
              coarse_.vertices[opening.loop][edges_[opening_[v]].index] == opening.edge)
            branches += degree_[v];
        if (branches != 1)
          refuse("a cut needs more plain line before it, about twice the width of its gaps", terminal.part,
                 terminal.at);
      }
  }

  /// The greatest angle under which the edge sees its two feet.
  double opening_angle(const HalfEdge& edge) const {
    const Site left = site_of(edge), right = site_of(*edge.twin());
    double greatest = 0;
    for (const Complex z : {centre(edge.vertex0()), centre(edge.vertex1())})
      if (!on_metal_edge(left, z))
        greatest = std::max(greatest, std::abs(turn(foot(left, z) - z, foot(right, z) - z)));
    return greatest;
  }

  void prune() {
    constexpr double blunt = 50 * degree;
    for (const Vertex& start : diagram_.vertices())
      for (const Vertex* leaf = &start; degree_[id(leaf)] == 1;) {
        const HalfEdge* edge = kept_edge_from(leaf);
        if (opening_angle(*edge) >= blunt) break;
        keep(*edge, false);
        leaf = edge->vertex1();
        if (degree_[id(leaf)] == 0) axis_.lone_node[site_of(*edge).loop] = node_at(leaf, site_of(*edge));
      }
  }

  std::size_t node_at(const Vertex* vertex, Site site) {
    if (node_[id(vertex)] == none) {
      node_[id(vertex)] = axis_.nodes.size();
      AxisNode node{.centre = centre(vertex)};
      if (on_metal_edge(site, node.centre)) node = {foot(site, node.centre), AxisNode::Kind::corner};
      if (const std::size_t opening = opening_[id(vertex)]; opening != none)
        node = {(edges_[opening].from + edges_[opening].to) / 2.0, AxisNode::Kind::opening};
      axis_.nodes.push_back(node);
    }
    return node_[id(vertex)];
  }

  void add_point(Branch& branch, AxisPoint point) const {
    if (!branch.points.empty()) {  // The feet count on from the last point, and go back only by rounding.
      const std::array<double, 2> last = branch.points.back().foot;
      const auto forward = [&](std::size_t side, double from, double to) {
        return axis_.boundaries[branch.boundaries[side]].step(from, to);
      };
      point.foot = {last[0] + forward(0, last[0], point.foot[0]),
                    last[1] - forward(1, point.foot[1], last[1])};
    }
    branch.points.push_back(point);
  }

  /// Between a vertex and an edge of the metal the axis is a parabola, which is sampled by the angle.
  void add_points(Branch& branch, const HalfEdge& edge) const {
    const Site left = site_of(edge), right = site_of(*edge.twin());
    const auto add = [&](Complex z) { add_point(branch, {z, {place(right, z), place(left, z)}}); };
    const Complex from = centre(edge.vertex0()), to = centre(edge.vertex1());
    add(from);
    if (left.is_vertex || right.is_vertex) {
      const Site other = left.is_vertex ? right : left;
      const Complex focus = foot(left.is_vertex ? left : right, from), base = loop_of(other)[other.index];
      const Complex normal =
          other.is_vertex ? base - focus : left_of(unit(after(loop_of(other), other.index) - base));
      const double height = dot(normal, other.is_vertex ? normal / 2.0 : focus - base);
      const auto reach = [&](Complex ray) {
        return height / (other.is_vertex ? dot(normal, ray) : 1 - dot(normal, ray));
      };
      double sweep = turn(from - focus, to - focus);
      if (std::abs(sweep) > pi / 2 && (sweep > 0) != left.is_vertex) sweep -= std::copysign(2 * pi, sweep);
      constexpr double step = 5.01 * degree;  // which divides no round angle, so that equal parts agree
      const int count = static_cast<int>(std::abs(sweep) / step) + 1;
      for (int k = 1; k < count; ++k) {
        const Complex ray = unit(from - focus) * std::polar(1.0, sweep * k / count);
        add(focus + reach(ray) * ray);
      }
    }
    add(to);
  }

  void add_opening(Branch& branch, const Vertex* vertex, bool at_start) const {
    if (opening_[id(vertex)] == none) return;
    const Edge& opening = edges_[opening_[id(vertex)]];
    std::array foot{place_on(opening.loop, opening.index, 0), place_on(opening.loop, opening.index, 1)};
    if (at_start) std::swap(foot[0], foot[1]);
    add_point(branch, {(opening.from + opening.to) / 2.0, foot});
  }

  void trace_branches() {
    std::vector<BranchSide> side_of(diagram_.num_edges(), {none, 0});  // of the edge that starts a branch
    std::vector<bool> traced(diagram_.num_edges(), false);
    const auto is_node = [&](const Vertex* vertex) {
      return degree_[id(vertex)] != 2 || node_[id(vertex)] != none;
    };
    for (const bool rings : {false, true})
      for (const HalfEdge& first : diagram_.edges()) {
        if (!kept_[id(first)] || traced[id(first)] || !(rings || is_node(first.vertex0()))) continue;
        Branch branch{.nodes = {node_at(first.vertex0(), site_of(first)), none},
                      .boundaries = {site_of(*first.twin()).loop, site_of(first).loop},
                      .points = {}};
        add_opening(branch, first.vertex0(), true);
        const HalfEdge* edge = &first;
        for (;; edge = following(edge)) {
          traced[id(*edge)] = traced[id(*edge->twin())] = true;
          add_points(branch, *edge);
          if (is_node(edge->vertex1())) break;
        }
        add_opening(branch, edge->vertex1(), false);
        branch.nodes[1] = node_at(edge->vertex1(), site_of(*edge));
        side_of[id(first)] = {axis_.branches.size(), 1};
        side_of[id(*edge->twin())] = {axis_.branches.size(), 0};
        axis_.branches.push_back(std::move(branch));
      }
    for (const HalfEdge& first : diagram_.edges()) {
      if (!kept_[id(first)]) continue;
      std::vector<BranchSide>& facing = axis_.facing[site_of(first).loop];
      if (!facing.empty()) continue;
      const HalfEdge* edge = &first;
      do {
        if (side_of[id(*edge)].branch != none) facing.push_back(side_of[id(*edge)]);
        edge = following(edge);
      } while (edge != &first);
      std::reverse(facing.begin(), facing.end());
    }
  }

  const Chip& chip_;
  const CoarseLoops& coarse_;
  Lattice grid_;
  Complex rotation_;
  std::vector<Edge> edges_;
  Diagram diagram_;
  MedialAxis axis_;
  std::vector<bool> kept_;            ///< of each half-edge
  std::vector<int> degree_;           ///< of each vertex, in kept edges
  std::vector<std::size_t> node_;     ///< of each vertex
  std::vector<std::size_t> opening_;  ///< of each vertex: the opening that it stands before
};

}  // namespace

MedialAxis medial_axis(const Chip& chip) {
  const CoarseLoops coarse = coarse_loops_of(chip);
  // Boost's sweep errs on a few nearly degenerate inputs, but not in every direction. These rotations keep
  // the coordinates whole numbers of 32 bits.
  for (const Complex rotation :
       {Complex(1, 0), Complex(2, 1), Complex(-1, 2), Complex(-1, -1), Complex(0, -1)})
    if (std::optional<MedialAxis> axis = AxisBuilder(chip, coarse, rotation).build()) return std::move(*axis);
  throw SolverError("the layout's gaps could not be meshed; moving a shape by a few nanometres should help");
}

}  // namespace tlsim::layout
