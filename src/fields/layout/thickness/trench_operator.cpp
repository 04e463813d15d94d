#include "fields/layout/thickness/trench_operator.hpp"

#include "fields/layout/integrals/quadrature.hpp"

namespace tlsim::layout {
namespace {

/// The two gaps of a line nearly cancel from afar, so the drive needs more proxies than the panels do.
constexpr std::size_t panel_order = 4, drive_order = 5;

/// The kinds of source on the drive's proxies.
struct OpeningSources {
  enum : std::size_t { ring, along_x, along_y, count };
};

/// The panels' proxies have a kind for each level of each rule. This is the first of a rule with so many.
constexpr std::size_t first_kind(std::size_t levels) { return levels * (levels - 1) / 2; }
constexpr std::size_t panel_kinds = first_kind(most_levels + 1);

float single(double value) { return static_cast<float>(value); }

template <std::size_t Size>
std::array<Batch, Size> zeros() {
  std::array<Batch, Size> all;
  all.fill(Batch::Zero());
  return all;
}

/// [level][end of the sample]: the field of some far branches. It moves `entry` past their numbers.
template <std::size_t Count>
auto field_of_branches(const Proxies& rings, std::span<const std::size_t> branches, const float*& entry) {
  std::array<Batch, 2 * Count> sums = zeros<2 * Count>();
  for (const std::size_t branch : branches)
    for (std::size_t proxy = 0; proxy < panel_order * panel_order; ++proxy)
      for (const Batch& ring : std::span(rings.of(branch) + proxy * panel_kinds + first_kind(Count), Count))
#pragma GCC unroll 6
        for (Batch& sum : sums) sum += *entry++ * ring;
  std::array<std::array<Batch, 2>, most_levels> e{zeros<2>(), zeros<2>(), zeros<2>()};
  for (std::size_t k = 0; k < sums.size(); ++k) e[k / 2][k % 2] = sums[k];
  return e;
}

}  // namespace

TrenchOperator::TrenchOperator(const Profile& profile, const DistantKernel& kernel, const TrenchGrid& grid)
    : profile_(profile),
      kernel_(kernel),
      grid_(grid),
      panels_(profile.size()),
      currents_(Currents::first_panel + panels_),
      tree_(grid.spans) {
  for (std::size_t levels = 1; levels <= most_levels; ++levels) rules_.emplace_back(profile, levels);
  for (std::size_t piece = 0; piece < grid.pieces.size(); ++piece)
    rows_.push_back({tree_.view_from(grid.pieces[piece], grid.spans[piece].sagitta)});
}

std::size_t TrenchOperator::stored_entries() const {
  std::size_t count = 0;
  for (const Row& row : rows_) {
    count += row.view.near_spans.size() * panels_ * panels_;
    for (std::size_t levels = 1; levels <= most_levels; ++levels)
      count += row.view.far_branches[levels - 1].size() * panel_order * panel_order * levels * levels * 2;
  }
  return count;
}

void TrenchOperator::integrate(std::span<Drive> drives, const Execution& execution) {
  for (Drive& drive : drives) {
    drive.of_openings = drive.of_axes = Batches(rows_.size() * panels_, Batch::Zero());
    drive.linkages.assign(rows_.size() * currents_, Batch::Zero());
  }
  execution.begin("integrating the trenches", rows_.size() * (1 + drives.size()));
  parallel_for(rows_.size(), execution.threads, [&](std::size_t piece, unsigned /*worker*/) {
    integrate_near(piece, drives);
    tabulate_far(piece);
    execution.advance();
  });
  for (Drive& drive : drives) {
    const Proxies sources = proxies_of_openings(drive.amplitudes);
    parallel_for(rows_.size(), execution.threads, [&](std::size_t piece, unsigned /*worker*/) {
      for (const DepthRule& rule : rules_) add_far_drive(piece, rule, sources, drive);
      execution.advance();
    });
  }
}

void TrenchOperator::integrate_near(std::size_t piece, std::span<Drive> drives) {
  Row& row = rows_[piece];
  row.of_panels.reserve(row.view.near_spans.size() * panels_ * panels_);
  for (const std::size_t span : row.view.near_spans) {
    const Coupling coupling =
        coupling_of(profile_, kernel_, grid_.pieces[piece], grid_.spans[span], span == piece);
    for (std::size_t panel = 0; panel < panels_; ++panel)
      for (std::size_t current = Currents::first_panel; current < currents_; ++current)
        row.of_panels.push_back(single(coupling.potentials[panel][current]));
    for (Drive& drive : drives) {
      const Batch* sources = &drive.amplitudes[Currents::in_opening * grid_.spans[span].piece];
      const auto add = [&](const auto& entries, Batch& sum) {
        for (std::size_t k = 0; k < Currents::in_opening; ++k) sum += single(entries[k]) * sources[k];
      };
      for (std::size_t k = 0; k < panels_; ++k) {
        add(coupling.potentials[k], drive.of_openings[piece * panels_ + k]);
        drive.of_axes[piece * panels_ + k] +=
            single(coupling.potentials[k][Currents::floor_axis]) * sources[Currents::open_axis];
      }
      for (std::size_t k = 0; k < currents_; ++k)
        add(coupling.linkages[k], drive.linkages[piece * currents_ + k]);
    }
  }
}

void TrenchOperator::tabulate_far(std::size_t piece) {
  Row& row = rows_[piece];
  const Slice& place = grid_.pieces[piece].sample.place;
  for (const DepthRule& rule : rules_)
    for (const std::size_t branch : row.view.far_branches[rule.depths.size() - 1])
      for (const Complex proxy : Proxies::places(tree_.branches()[branch].box, panel_order))
        for (const double own_depth : rule.depths)
          for (const double z : rule.depths)
            for (const Complex end : {place.edge, place.axis})
              row.of_proxies.push_back(single(kernel_.of_ring(dot(end - proxy, end - proxy), z, own_depth)));
  row.of_proxies.shrink_to_fit();
}

template <class Visit>
void TrenchOperator::for_each_sample(std::size_t order, Visit visit) const {
  const PlainRule rule = gauss_rules()[order];
  for (std::size_t leaf = 0; leaf < tree_.branches().size(); ++leaf) {
    if (tree_.branches()[leaf].span == none) continue;
    const TrenchSpan& span = grid_.spans[tree_.branches()[leaf].span];
    if (span.chords() == 1) {
      for (std::size_t q = 0; q < rule.count; ++q)
        visit(leaf, span.piece, span.sample(rule.nodes[q], rule.weights[q]));
      continue;
    }
    const double share = 1 / static_cast<double>(span.chords());
    for (std::size_t chord = 0; chord < span.chords(); ++chord)
      visit(leaf, span.piece, span.sample((static_cast<double>(chord) + 0.5) * share, share));
  }
}

Proxies TrenchOperator::proxies_of_openings(const Batches& amplitudes) const {
  Proxies proxies(tree_, drive_order, OpeningSources::count);
  for_each_sample(drive_order, [&](std::size_t leaf, std::size_t piece, const SliceSample& sample) {
    const Batch* own = &amplitudes[Currents::in_opening * piece];
    const RingAreas areas = ring_areas(profile_, sample);
    for (std::size_t ring = 0; ring < ring_places.size(); ++ring) {
      auto sources = zeros<OpeningSources::count>();
      for (std::size_t k = 0; k < floor_panels; ++k)
        sources[OpeningSources::ring] += single(areas[k][ring]) * own[k];
      if (ring_places[ring] == 1) {
        sources[OpeningSources::along_x] = single(sample.step.axis.real()) * own[Currents::open_axis];
        sources[OpeningSources::along_y] = single(sample.step.axis.imag()) * own[Currents::open_axis];
      }
      proxies.add(leaf, sample.place.at(ring_places[ring]), sources.data());
    }
  });
  proxies.gather();
  return proxies;
}

void TrenchOperator::add_far_drive(std::size_t piece, const DepthRule& rule, const Proxies& sources,
                                   Drive& drive) const {
  const SliceSample& sample = grid_.pieces[piece].sample;
  const std::size_t levels = rule.depths.size();
  Levels e{zeros<2>(), zeros<2>(), zeros<2>()}, w = e, of_axes = e;
  for (const std::size_t branch : rows_[piece].view.far_branches[levels - 1])
    for (const Batch* own = sources.of(branch);
         const Complex proxy : Proxies::places(tree_.branches()[branch].box, drive_order)) {
      const Batch &ring = own[OpeningSources::ring], &x = own[OpeningSources::along_x],
                  &y = own[OpeningSources::along_y];
      for (const std::size_t end : {0U, 1U}) {
        const Complex r = (end == 0 ? sample.place.edge : sample.place.axis) - proxy;
        const Complex step = end == 0 ? sample.step.edge : sample.step.axis;
        const Batch across = single(r.real()) * y - single(r.imag()) * x,
                    along = single(step.real()) * x + single(step.imag()) * y;
        for (std::size_t level = 0; level < levels; ++level) {
          const double square = dot(r, r), z = rule.depths[level];
          const float of_ring = single(kernel_.of_ring(square, z, 0));
          e[level][end] += of_ring * ring + single(kernel_.of_current(square, z, 0)) * across;
          w[level][end] += single(kernel_.slope_of_ring(square, z) * cross(step, r)) * ring + of_ring * along;
          of_axes[level][end] += single(kernel_.of_current(square, z, 1)) * across;
        }
      }
      own += OpeningSources::count;
    }
  add_potentials(piece, rule, e, drive.of_openings);
  add_potentials(piece, rule, of_axes, drive.of_axes);
  const auto factors = linkage_factors(profile_, sample);
  for (std::size_t k = 0; k < currents_; ++k)
    for (std::size_t level = 0; level < levels; ++level)
      for (const std::size_t end : {0U, 1U})
        drive.linkages[piece * currents_ + k] +=
            single(rule.moments[k][level]) *
            (single(factors[k].e[end]) * e[level][end] + single(factors[k].w[end]) * w[level][end]);
}

void TrenchOperator::add_potentials(std::size_t piece, const DepthRule& rule, const Levels& e,
                                    Batches& sums) const {
  for (std::size_t panel = 0; panel < panels_; ++panel) {
    const float g = single(profile_.centres[panel].g);
    for (std::size_t level = 0; level < rule.depths.size(); ++level)
      sums[piece * panels_ + panel] +=
          single(rule.potentials[panel][level]) * ((1 - g) * e[level][0] + g * e[level][1]);
  }
}

Proxies TrenchOperator::proxies_of_panels(const Batches& panels) const {
  Proxies proxies(tree_, panel_order, panel_kinds);
  for_each_sample(panel_order - 1, [&](std::size_t leaf, std::size_t piece, const SliceSample& sample) {
    const RingAreas areas = ring_areas(profile_, sample);
    for (std::size_t ring = 0; ring < ring_places.size(); ++ring) {
      auto sources = zeros<panel_kinds>();
      for (std::size_t panel = 0; panel < panels_; ++panel) {
        const std::size_t current = Currents::first_panel + panel;
        const Batch strength = single(areas[current][ring]) * panels[piece * panels_ + panel];
        for (std::size_t kind = 0; const DepthRule& rule : rules_)
          for (std::size_t level = 0; level < rule.depths.size(); ++level)
            sources[kind++] += single(rule.moments[current][level]) * strength;
      }
      proxies.add(leaf, sample.place.at(ring_places[ring]), sources.data());
    }
  });
  proxies.gather();
  return proxies;
}

Batches TrenchOperator::potentials(const Batches& panels) const {
  const Proxies rings = proxies_of_panels(panels);
  Batches sums(panels.size(), Batch::Zero());
  for (std::size_t piece = 0; piece < rows_.size(); ++piece) {
    const Row& row = rows_[piece];
    const float* entry = row.of_proxies.data();
    add_potentials(piece, rules_[0], field_of_branches<1>(rings, row.view.far_branches[0], entry), sums);
    add_potentials(piece, rules_[1], field_of_branches<2>(rings, row.view.far_branches[1], entry), sums);
    add_potentials(piece, rules_[2], field_of_branches<3>(rings, row.view.far_branches[2], entry), sums);
    entry = row.of_panels.data();
    for (const std::size_t span : row.view.near_spans) {
      const Batch* sources = &panels[grid_.spans[span].piece * panels_];
      for (std::size_t panel = 0; panel < panels_; ++panel) {
        Batch sum = sums[piece * panels_ + panel];
        for (std::size_t k = 0; k < panels_; ++k) sum += *entry++ * sources[k];
        sums[piece * panels_ + panel] = sum;
      }
    }
  }
  return sums;
}

Eigen::MatrixXf TrenchOperator::own_block(std::size_t piece) const {
  const auto size = static_cast<Eigen::Index>(panels_);
  Eigen::MatrixXf transposed = Eigen::MatrixXf::Zero(size, size);
  for (const float* entries = rows_[piece].of_panels.data();
       const std::size_t span : rows_[piece].view.near_spans) {
    if (grid_.spans[span].piece == piece)
      transposed += Eigen::Map<const Eigen::MatrixXf>(entries, size, size);
    entries += panels_ * panels_;
  }
  return transposed.transpose();
}

}  // namespace tlsim::layout
