#include "fields/layout/thickness/span_tree.hpp"

#include "fields/layout/integrals/quadrature.hpp"

namespace tlsim::layout {

SpanTree::SpanTree(std::span<const TrenchSpan> spans) {
  std::vector<std::size_t> members = indices_below(spans.size());
  add_branch(spans, members, none);
}

std::size_t SpanTree::add_branch(std::span<const TrenchSpan> spans, std::span<std::size_t> members,
                                 std::size_t parent) {
  const auto centre = [&](std::size_t span) { return spans[span].sample(0.5, 1).place.axis; };
  Branch branch{.box = {}, .parent = parent};
  Box centres;
  for (const std::size_t span : members) {
    centres.include(centre(span));
    for (const Slice& slice : spans[span].slices) {
      branch.box.include(slice.edge);
      branch.box.include(slice.axis);
      branch.widest = std::max(branch.widest, slice.width());
    }
  }
  const std::size_t index = branches_.size();
  if (members.size() == 1) branch.span = members[0];
  branches_.push_back(branch);
  if (members.size() == 1) return index;

  const Complex extent = centres.high - centres.low;
  const Complex longer = extent.real() > extent.imag() ? Complex(1, 0) : Complex(0, 1);
  const auto is_low = [&](std::size_t span) { return dot(longer, centre(span) - centres.centre()) < 0; };
  const auto low = static_cast<std::size_t>(std::stable_partition(members.begin(), members.end(), is_low) -
                                            members.begin());
  const std::size_t count = low == 0 || low == members.size() ? members.size() / 2 : low;
  const std::array children{add_branch(spans, members.first(count), index),
                            add_branch(spans, members.subspan(count), index)};
  branches_[index].children = children;
  return index;
}

SpanTree::View SpanTree::view_from(const TrenchPiece& piece, double sagitta) const {
  // A branch is far if the sample is so many of its radii from its centre, and if the whole piece is so many
  // widths away. It must also be so many depths away, for one level, two, or three.
  constexpr double radii = 2.5, widths = 6;
  constexpr std::array<double, most_levels> depths{12, 3.5, 1.5};
  View view;
  for (std::vector<std::size_t> open{0}; !open.empty();) {
    const std::size_t index = open.back();
    open.pop_back();
    const Branch& branch = branches_[index];
    const Complex centre = branch.box.centre();
    const double radius = length(branch.box.high - centre);
    const double way =
        distance_to_segment(centre, piece.first.at(0.5), piece.last.at(0.5)) - radius - sagitta;
    if (length(piece.sample.place.at(0.5) - centre) > radii * radius &&
        way > std::max(depths.back(), widths * std::max(branch.widest, piece.sample.place.width())))
      view.far_branches[static_cast<std::size_t>(
                            std::ranges::count_if(depths, [&](double least) { return way <= least; }))]
          .push_back(index);
    else if (branch.span != none)
      view.near_spans.push_back(branch.span);
    else
      open.insert(open.end(), branch.children.begin(), branch.children.end());
  }
  return view;
}

Proxies::Proxies(const SpanTree& tree, std::size_t order, std::size_t kinds)
    : branches_(tree.branches()),
      order_(order),
      kinds_(kinds),
      sources_(branches_.size() * order * order * kinds, Batch::Zero()) {
  std::copy_n(gauss_rules()[order].nodes, order, nodes_.begin());
  for (std::size_t i = 0; i < order; ++i) {
    scales_[i] = 1;
    for (std::size_t k = 0; k < order; ++k)
      if (k != i) scales_[i] /= nodes_[i] - nodes_[k];
  }
}

boost::container::static_vector<Complex, Proxies::most_order * Proxies::most_order> Proxies::places(
    const Box& box, std::size_t order) {
  const std::span nodes(gauss_rules()[order].nodes, order);
  const Complex size = box.high - box.low;
  boost::container::static_vector<Complex, most_order * most_order> all;
  for (const double x : nodes)
    for (const double y : nodes) all.push_back(box.low + Complex(x * size.real(), y * size.imag()));
  return all;
}

std::array<float, Proxies::most_order> Proxies::shares(double offset, double side) const {
  const double x = side > 0 ? offset / side : 0.5;
  std::array<float, most_order> values{};
  for (std::size_t i = 0; i < order_; ++i) {
    double value = scales_[i];
    for (std::size_t k = 0; k < order_; ++k)
      if (k != i) value *= x - nodes_[k];
    values[i] = static_cast<float>(value);
  }
  return values;
}

void Proxies::add(std::size_t branch, Complex place, const Batch* sources) {
  const Box& box = branches_[branch].box;
  const Complex offset = place - box.low, size = box.high - box.low;
  const auto by_x = shares(offset.real(), size.real()), by_y = shares(offset.imag(), size.imag());
  Batch* sum = &sources_[branch * order_ * order_ * kinds_];
  for (std::size_t i = 0; i < order_; ++i)
    for (std::size_t k = 0; k < order_; ++k) {
      const float share = by_x[i] * by_y[k];
      for (std::size_t kind = 0; kind < kinds_; ++kind) *sum++ += share * sources[kind];
    }
}

void Proxies::gather() {
  // The interpolation is a product, so it takes one step along y and one along x.
  const std::size_t line = order_ * kinds_;
  Batches halfway;
  for (std::size_t branch = branches_.size() - 1; branch > 0; --branch) {
    const Box &own = branches_[branch].box, &outer = branches_[branches_[branch].parent].box;
    const Complex offset = own.low - outer.low, size = own.high - own.low, sides = outer.high - outer.low;
    halfway.assign(order_ * line, Batch::Zero());
    for (std::size_t from = 0; from < order_; ++from) {
      const auto by_y = shares(offset.imag() + nodes_[from] * size.imag(), sides.imag());
      for (std::size_t i = 0; i < order_; ++i)
        for (std::size_t to = 0; to < order_; ++to)
          for (std::size_t kind = 0; kind < kinds_; ++kind)
            halfway[i * line + to * kinds_ + kind] += by_y[to] * of(branch)[i * line + from * kinds_ + kind];
    }
    Batch* sums = &sources_[branches_[branch].parent * order_ * line];
    for (std::size_t from = 0; from < order_; ++from) {
      const auto by_x = shares(offset.real() + nodes_[from] * size.real(), sides.real());
      for (std::size_t to = 0; to < order_; ++to)
        for (std::size_t k = 0; k < line; ++k) sums[to * line + k] += by_x[to] * halfway[from * line + k];
    }
  }
}

}  // namespace tlsim::layout
