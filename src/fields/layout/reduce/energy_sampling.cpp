#include "fields/layout/reduce/energy_sampling.hpp"

#include "fields/layout/mesh/ways_across.hpp"
#include "fields/layout/reduce/probes.hpp"
#include "fields/layout/solve/right_hand_sides.hpp"
#include "support/memory.hpp"

namespace tlsim::layout {
namespace {

/// One of the two energies. It has a row for each used field that `counts`.
class FormBuilder {
 public:
  FormBuilder(const FieldProblem& problem, const Fields& fields, bool (*counts)(LocalField), unsigned threads)
      : problem_(problem), fields_(fields) {
    const Space& space = problem.space();
    for (std::size_t layer = 0; layer < space.layers().size(); ++layer)
      for (const std::size_t field : space.used_fields(layer))
        if (counts(space.bases()[layer].field(field))) {
          form_.cells.push_back(space.layers()[layer].cell);
          form_.patches.push_back(problem.patch_of(layer));
          rows_.push_back(as_count(space.offset(layer) + field));
        }
    require_memory(static_cast<double>(sizeof(float) * rows_.size()) * static_cast<double>(fields.count()),
                   "the layout's modes");
    form_.fields.resize(std::ssize(rows_), fields.count());
    share_batches(
        fields.count(), threads,
        [&](Count first, Count count, unsigned own_threads) {
          const FloatRows values = problem.local_rows(rows_, fields.some(first, count), own_threads);
          constexpr Count run = 256;  // rows, which stay in the cache
          for_each_batch(std::ssize(values), run, own_threads, [&](Count row, Count rows) {
            form_.fields.block(row, first, rows, count) =
                columns_of({&values.begin()[row], static_cast<std::size_t>(rows)}, count).cast<float>();
          });
        },
        2);
  }

  const EnergyMap::Form& form() const { return form_; }

  /// A measure of local vectors, as one of the rows.
  SparseFunctional on_rows(const SparseFunctional& functional) const {
    SparseFunctional kept;
    for (const auto& [row, value] : functional)
      if (const auto found = std::ranges::lower_bound(rows_, row); found != rows_.end() && *found == row)
        kept.emplace_back(found - rows_.begin(), value);
    return kept;
  }

  /// `energies` are rough, as [patch][field].
  EnergyMap::Form with_loads(MatrixXd energies, EnergyOperator::Kind kind, unsigned threads) && {
    for (auto field : energies.colwise()) {
      form_.norms.push_back(field.sum() > 0 ? std::sqrt(field.sum()) : 1);
      field /= form_.norms.back() * form_.norms.back();
    }
    Probes probes = probes_for(energies, VectorXd::Ones(energies.cols()), 0);
    const Count count = probes.members.cols();
    probes.members.array().colwise() /= VectorXd::Map(form_.norms.data(), fields_.count()).array();
    form_.owners = std::move(probes.owners);
    form_.loads.resize(count, std::ssize(rows_));
    for_each_batch(count, Floats::count, 1, [&](Count first, Count columns) {
      const LocalRows loads =
          problem_.loads(kind, fields_.times(probes.members.middleCols(first, columns), threads));
      for (Count k = 0; const Count row : rows_)
        form_.loads.col(k++).segment(first, columns) = Eigen::VectorXf::Map(loads.begin()[row].lane, columns);
    });
    return std::move(form_);
  }

 private:
  const FieldProblem& problem_;
  const Fields& fields_;
  EnergyMap::Form form_;
  std::vector<Count> rows_;
};

}  // namespace

MatrixXd all_local(const FieldProblem& problem, const Fields& fields, const Execution& execution) {
  const std::size_t rows = problem.space().local_size();
  require_memory(static_cast<double>(sizeof(double) * rows) * static_cast<double>(fields.count()),
                 "the layout's modes");
  MatrixXd all(rows, fields.count());
  const std::vector<Count> every = indices_below<Count>(rows);
  share_batches(fields.count(), execution.threads, [&](Count first, Count columns, unsigned threads) {
    all.middleCols(first, columns) =
        columns_of(problem.local_rows(every, fields.some(first, columns), threads), columns);
  });
  return all;
}

EnergyMap energy_map_of(const Assembly& assembly, const AssemblyMesh& mesh, const FieldProblem& problem,
                        const Fields& voltages, const Fields& fluxes, const Execution& execution) {
  EnergyMap map{.cells = mesh.cells};
  const Space& space = problem.space();
  FormBuilder electric(
      problem, voltages, [](LocalField /*field*/) { return true; }, execution.threads);
  std::vector<SparseFunctional> own_voltages, gap_voltages;
  for (std::size_t cell = 0; cell < mesh.cells.size(); ++cell)
    own_voltages.push_back(electric.on_rows(functional_of(space, {{cell, 0, 0, 1}})));
  for (const Chip& chip : assembly.faces) {
    for (const auto polygons : {&Drawing::etch, &Drawing::metal, &Drawing::regions})
      std::ranges::copy(chip.drawing.*polygons, std::back_inserter(map.drawing.*polygons));
    const Mesh& own = mesh.faces[chip.face()];
    for (const std::vector<GapOnWay>& way : ways_across(chip, own, execution.threads)) {
      auto& gaps = map.ways_across.emplace_back();
      for (const auto& [cell, s, is_forward] : way) {
        const Voltage across{{cell, s, s, 1}, {own.cells[cell].twin, -s, -s, -1}};
        gaps.emplace_back(gap_voltages.size(), is_forward ? 1 : -1);
        gap_voltages.push_back(electric.on_rows(functional_of(space, mesh.renumbered(across, chip.face()))));
      }
    }
  }
  const Count count = voltages.count();
  map.own_voltages.resize(std::ssize(own_voltages), count);
  map.gap_voltages.resize(std::ssize(gap_voltages), count);
  for_each_batch(count, 1, execution.threads, [&](Count field, Count /*one*/) {
    const MatrixXd local = electric.form().fields.col(field).cast<double>();
    map.own_voltages.col(field) = inner_sparse(own_voltages, local).cast<float>();
    map.gap_voltages.col(field) = inner_sparse(gap_voltages, local).cast<float>();
  });
  // A gap's electric energy is about its length times the square of its voltage.
  MatrixXd energies = MatrixXd::Zero(count, as_count(problem.patch_count()));
  for (std::size_t cell = 0; cell < mesh.cells.size(); ++cell)
    energies.col(as_count(problem.patch_of(cell))) +=
        mesh.cells[cell].shape.line(0.5).arc_length() *
        map.own_voltages.row(as_count(cell)).transpose().cast<double>().cwiseAbs2();
  map.electric =
      std::move(electric).with_loads(energies.transpose(), EnergyOperator::Kind::electric, execution.threads);

  FormBuilder magnetic(
      problem, fluxes,
      [](LocalField field) {
        return field.kind == LocalField::Kind::divergent || field.kind == LocalField::Kind::transverse;
      },
      execution.threads);
  map.magnetic = std::move(magnetic).with_loads(problem.energies_in_patches(fluxes.z),
                                                EnergyOperator::Kind::magnetic, execution.threads);
  map.find_places();
  return map;
}

}  // namespace tlsim::layout
