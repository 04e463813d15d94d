#include "fields/layout/thickness/parallel_gaps.hpp"

#include <map>
#include <numeric>

#include "fields/layout/algebra/quadrature.hpp"

namespace tlsim::layout {
namespace {

constexpr double slack = 2e-3;  // angles, and ratios of widths, that differ by less count as equal

/// Two twin cells whose edges are straight and parallel, seen along a direction: the right one comes first.
struct Channel {
  std::array<std::size_t, 2> cells;
  double width;
  double from = 0, to = 0;  ///< along that direction
};

/// Neighbouring channels, from right to left.
using Run = std::vector<const Channel*>;

struct Stretch {
  double from, to, weight;
};

/// The bundles of the channels that share a direction.
class BundleFinder {
 public:
  BundleFinder(const Mesh& mesh, std::span<const Edge> edges, double relief, Complex direction,
               ParallelGaps& found)
      : mesh_(mesh), edges_(edges), relief_(relief), direction_(direction), found_(found) {}

  void add(std::vector<Channel> channels) {
    std::vector<double> ends;
    for (Channel& channel : channels) {
      const CircularArc& edge = mesh_.cells[channel.cells[0]].shape.edge;
      if (cross(direction_, mesh_.cells[channel.cells[1]].shape.edge.middle - edge.middle) < 0)
        std::swap(channel.cells[0], channel.cells[1]);
      ends.push_back(channel.from = dot(direction_, edge.middle) - length(edge.half));
      ends.push_back(channel.to = dot(direction_, edge.middle) + length(edge.half));
    }
    std::ranges::sort(ends);
    std::ranges::stable_sort(channels, {},
                             [&](const Channel& channel) { return offset(channel, 0, channel.from); });
    for (std::size_t k = 1; k < ends.size(); ++k) {
      if (ends[k] - ends[k - 1] < 1e-9) continue;
      Run across;
      for (const Channel& channel : channels)
        if (channel.from <= ends[k - 1] && channel.to >= ends[k]) across.push_back(&channel);
      divide(across, {ends[k - 1], ends[k], 0});
    }
    for (const auto& [run, stretches] : runs_)
      for (const Stretch& stretch : stretches) add_points(run, stretch);
  }

 private:
  EdgePoint point_at(const Channel& channel, std::size_t side, double along) const {
    const CircularArc& edge = mesh_.cells[channel.cells[side]].shape.edge;
    return {channel.cells[side], (along - dot(direction_, edge.middle)) / dot(direction_, edge.half), 0};
  }
  Complex place(const Channel& channel, std::size_t side, double along) const {
    return mesh_.cells[channel.cells[side]].shape.edge.at(point_at(channel, side, along).s);
  }
  double offset(const Channel& channel, std::size_t side, double along) const {
    return cross(direction_, place(channel, side, along));
  }
  double strip_between(const Channel& right, const Channel& left, const Stretch& stretch) const {
    const double middle = (stretch.from + stretch.to) / 2;
    return offset(left, 0, middle) - offset(right, 1, middle);
  }

  /// A strip joins its gaps fully up to four times their reach, which is both their widths and ten reliefs,
  /// and not at all from six times on. The run counts as far as its weakest strip joins, and its parts take
  /// the rest. On entry, the stretch's weight is what larger runs have taken.
  void divide(std::span<const Channel* const> run, Stretch stretch) {
    if (run.size() < 2 || stretch.weight >= 1) return;
    std::vector<double> ratios;
    for (std::size_t k = 1; k < run.size(); ++k)
      ratios.push_back(strip_between(*run[k - 1], *run[k], stretch) /
                       (run[k - 1]->width + run[k]->width + 10 * relief_));
    const double widest = std::ranges::max(ratios);
    if (const double joined = std::min(1.0, 3 - widest / 2); joined > stretch.weight) {
      if (run.size() <= most_parallel_gaps) {
        record({run.begin(), run.end()}, {stretch.from, stretch.to, joined - stretch.weight});
        stretch.weight = joined;
      } else {
        found_.is_complete = false;
      }
    }
    for (std::size_t first = 0, k = 1; k <= run.size(); ++k)
      if (k == run.size() || ratios[k - 1] >= widest - slack) {
        divide(run.subspan(first, k - first), stretch);
        first = k;
      }
  }

  void record(const Run& run, const Stretch& stretch) {
    std::vector<Stretch>& known = runs_[run];
    if (!known.empty() && stretch.from - known.back().to < 1e-8 &&
        std::abs(stretch.weight - known.back().weight) < slack)
      known.back().to = stretch.to;
    else
      known.push_back(stretch);
  }

  void add_points(const Run& run, const Stretch& stretch) {
    std::vector<double> widths{run[0]->width};
    for (std::size_t k = 1; k < run.size(); ++k) {
      const double strip = strip_between(*run[k - 1], *run[k], stretch);
      const Complex start = place(*run[k - 1], 1, (stretch.from + stretch.to) / 2);
      // A gap that is no channel may lie between.
      if (!(strip > 0) || way_through_metal(edges_, start, left_of(direction_)) < 0.9 * strip) return;
      widths.insert(widths.end(), {strip, run[k]->width});
    }
    const auto is_close = [](double a, double b) { return std::abs(a - b) < slack * a; };
    const auto is_same = [&](const Bundle& other) {
      return std::ranges::equal(other.widths, widths, is_close);
    };
    const auto is_mirrored = [&](const Bundle& other) {
      return std::equal(other.widths.rbegin(), other.widths.rend(), widths.begin(), widths.end(), is_close);
    };
    const auto known =
        std::ranges::find_if(found_.bundles, [&](const Bundle& b) { return is_same(b) || is_mirrored(b); });
    Bundle& bundle = known != found_.bundles.end() ? *known : found_.bundles.emplace_back(Bundle{widths, {}});
    const PlainRule rule = gauss_rules()[4];
    for (std::size_t q = 0; q < rule.count; ++q) {
      for (const Channel* channel : run)
        for (const std::size_t side : {0U, 1U}) {
          bundle.points.push_back(
              point_at(*channel, side, std::lerp(stretch.from, stretch.to, rule.nodes[q])));
          bundle.points.back().length = stretch.weight * rule.weights[q] * (stretch.to - stretch.from);
        }
      if (!is_same(bundle)) std::reverse(bundle.points.end() - 2 * std::ssize(run), bundle.points.end());
    }
  }

  const Mesh& mesh_;
  std::span<const Edge> edges_;
  double relief_;
  Complex direction_;
  ParallelGaps& found_;
  std::map<Run, std::vector<Stretch>> runs_;
};

/// Its length over the mean distance between its gaps.
double slenderness_of(const Bundle& bundle) {
  double sum = 0;
  for (const EdgePoint& point : bundle.points) sum += point.length;
  return sum / 2 / std::accumulate(bundle.widths.begin(), bundle.widths.end(), 0.0);
}

/// A bundle must be longer than its gaps are apart for its field to be that of a cross-section.
void keep_long_bundles(ParallelGaps& found) {
  std::erase_if(found.bundles, [](const Bundle& bundle) { return slenderness_of(bundle) <= 1; });
  std::ranges::stable_sort(found.bundles, std::greater{}, slenderness_of);
  if (found.bundles.size() > most_bundles) {
    found.bundles.resize(most_bundles);
    found.is_complete = false;
  }
  for (Bundle& bundle : found.bundles)
    for (const double weight = std::min(1.0, slenderness_of(bundle) - 1); EdgePoint & point : bundle.points)
      point.length *= weight;
}

}  // namespace

ParallelGaps parallel_gaps(const Mesh& mesh, std::span<const Edge> edges, double relief) {
  const auto half_of = [&](const Channel& channel) { return mesh.cells[channel.cells[0]].shape.edge.half; };
  std::vector<Channel> channels;
  for (std::size_t k = 0; k < mesh.cells.size(); ++k) {
    const std::size_t twin = mesh.cells[k].twin;
    if (twin == none || twin < k) continue;
    const CircularArc &own = mesh.cells[k].shape.edge, &other = mesh.cells[twin].shape.edge;
    if (std::abs(own.bulge) + std::abs(other.bulge) < slack && dot(own.half, other.half) < 0 &&
        std::abs(cross(own.half, other.half)) < slack * length(own.half) * length(other.half))
      channels.push_back({{k, twin}, std::abs(cross(unit(own.half), other.middle - own.middle))});
  }
  // The longest channel has the truest direction.
  std::ranges::stable_sort(channels, std::greater{},
                           [&](const Channel& channel) { return length(half_of(channel)); });
  ParallelGaps found;
  for (const Channel& channel : channels) found.narrowest_gap = std::min(found.narrowest_gap, channel.width);
  for (auto rest = channels.begin(); rest != channels.end();) {
    const Complex direction = unit(half_of(*rest));
    const auto end = std::stable_partition(rest, channels.end(), [&](const Channel& channel) {
      return std::abs(cross(direction, unit(half_of(channel)))) < slack;
    });
    BundleFinder(mesh, edges, relief, direction, found).add({rest, end});
    rest = end;
  }
  keep_long_bundles(found);
  return found;
}

double way_through_metal(std::span<const Edge> edges, Complex from, Complex direction) {
  double nearest = infinity;
  for (const Edge& edge : edges) {
    const Complex along = edge.to - edge.from, offset = edge.from - from;
    const double facing = cross(along, direction), place = cross(direction, offset);
    if (facing <= 0 || place < 0 || place > facing) continue;  // the gap is on an edge's left
    if (const double way = cross(along, offset) / facing; way > 0) nearest = std::min(nearest, way);
  }
  return nearest;
}

}  // namespace tlsim::layout
