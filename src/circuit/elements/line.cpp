// Tname near… far… MODEL len=        2n nodes, or 2n + 2 with a reference after each end's conductors
// Tname a b z0= len= eps_eff=
// Tname a a_ref b b_ref z0= td=      also with f= nl=
//
// At each end, with the waves a that leave it, the waves b that left the other end, and Φ = exp(−jω s l):
//
//     V = T (a + Φ b)      I = Y0 T (a − Φ b)
//
// T holds the voltages of the modes. M has these as  a + Φ b − T⁻¹ V = 0  and  I − Y0 V + 2 Y0 T Φ b = 0.
// No entry is infinite at any length, and none grows with loss.
#include "circuit/elements/line.hpp"

#include <fmt/core.h>

#include "numerics/eigenvalues.hpp"
#include "numerics/matrix_algebra.hpp"
#include "support/text.hpp"

namespace tlsim {
namespace {

/// coefficient · factor(f)
struct Term {
  Series coefficient;
  FactorId factor = FactorId::one;
};

/// The four matrices of the equations, with the modes' own amplitudes as unknowns.
class FixedWaves {
 public:
  FixedWaves(Stamp& stamp, const LineModel& model, const Series& length)
      : modes_(*model.fixed_modes), one_speed_(model.homogeneous) {
    first_ = static_cast<Index>(stamp.add_factor(factor::Phasor{modes_.slowness[0] * length}));
    for (std::size_t m = 1; m < model.conductors() && !one_speed_; ++m)
      stamp.add_factor(factor::Phasor{modes_.slowness[m] * length});
  }
  Term amplitude(Index m, Index i) const { return {modes_.amplitude(m, i)}; }
  Term admittance(Index i, Index k) const { return {modes_.admittance(i, k)}; }
  Term phasor(Index m, Index k) const { return {m == k ? 1.0 : 0.0, phasor_of(m)}; }
  Term arriving_current(Index i, Index m) const { return {modes_.current(i, m), phasor_of(m)}; }

 private:
  FactorId phasor_of(Index mode) const { return FactorId{first_ + (one_speed_ ? 0 : mode)}; }
  const Modes<Series>& modes_;
  bool one_speed_;
  Index first_ = 0;
};

/// The same with T = 1: the unknowns are voltage waves, and Y0 and Φ are matrix functions of frequency.
class GeneralWaves {
 public:
  GeneralWaves(Stamp& stamp, const LineModel& model, const Series& length)
      : n_(static_cast<Index>(model.conductors())),
        first_(static_cast<Index>(stamp.add_factor(factor::LineMatrices{&model, length}))) {
    for (Index k = 1; k < 3 * n_ * n_; ++k) stamp.add_factor(factor::LineEntry{});
  }
  static Term amplitude(Index m, Index i) { return {m == i ? 1.0 : 0.0}; }
  Term admittance(Index i, Index k) const { return entry(0, i, k); }
  Term phasor(Index m, Index k) const { return entry(1, m, k); }
  Term arriving_current(Index i, Index m) const { return entry(2, i, m); }

 private:
  Term entry(Index matrix, Index row, Index column) const {
    return {1.0, FactorId{first_ + (matrix * n_ + row) * n_ + column}};
  }
  Index n_;
  Index first_;
};

template <class Waves>
void stamp_ends(Stamp& stamp, const Waves& waves, std::span<const Terminal> terminals, Index first) {
  const auto n = static_cast<Index>(terminals.size() / 2);
  for (Index end = 0; end < 2; ++end) {
    const Index current = first + end * n;
    const Index leaving = first + (2 + end) * n;
    const Index arriving = first + (3 - end) * n;
    for (Index i = 0; i < n; ++i) {
      stamp.add(current + i, current + i, 1.0);
      stamp.add(leaving + i, leaving + i, 1.0);
      for (Index k = 0; k < n; ++k) {
        const Term admittance = waves.admittance(i, k);
        const Term arriving_current = waves.arriving_current(i, k);
        const Term phasor = waves.phasor(i, k);
        stamp.add_voltage(current + i, terminals[end * n + k], -admittance.coefficient, admittance.factor);
        stamp.add(current + i, arriving + k, 2.0 * arriving_current.coefficient, arriving_current.factor);
        stamp.add_voltage(leaving + i, terminals[end * n + k], -waves.amplitude(i, k).coefficient);
        stamp.add(leaving + i, arriving + k, phasor.coefficient, phasor.factor);
      }
    }
  }
}

std::vector<Terminal> read_ends(ElementCard& card, std::size_t nodes, std::size_t conductors) {
  const std::size_t per_end = nodes / 2;
  std::vector<Terminal> ends;
  ends.reserve(2 * conductors);
  for (const std::size_t first : {std::size_t{0}, per_end}) {
    for (std::size_t i = 0; i < conductors; ++i) ends.push_back({card.node(*card.plain()[first + i])});
    if (per_end == conductors) continue;
    const Node reference = card.node(*card.plain()[first + conductors]);
    for (Terminal& terminal : std::span(ends).last(conductors)) terminal.reference = reference;
  }
  return ends;
}

const Quantity line_length{Range::non_negative, Dimension::length};

ElementPointer read_line_without_model(ElementCard& card) {
  const std::size_t nodes = card.plain().size();
  if (nodes != 2 && nodes != 4)
    card.fail(fmt::format(
        "a line with z0= takes no model, and 2 nodes or 4 with the references, but {} has {} fields "
        "without a key",
        card.name(), nodes));
  const Field& extent = card.one_of({"len", "td", "f"});
  if (!same_name(extent.key, "f")) card.forbid({"nl"}, "without f=");
  if (same_name(extent.key, "len"))
    return std::make_unique<Line>(read_ends(card, nodes, 1),
                                  std::make_shared<LineModel>(read_single_line(card)),
                                  card.required("len", line_length));

  card.forbid({"eps_eff", "v"}, "without len=");
  const Series delay = same_name(extent.key, "td") ? card.required("td", Range::non_negative)
                                                   : card.optional("nl", Range::non_negative).value_or(0.25) /
                                                         card.required("f", Range::positive);
  constexpr double longest_likely_delay = 0.1;
  if (delay.real() > longest_likely_delay)
    card.warn(extent, fmt::format("the delay is {:g} s; was a unit forgotten?", delay.real()));
  const Series impedance = card.number(card.one_of({"z0", "zo"}), "z0", Range::positive);
  const LineConstants in_vacuum =
      single_line(impedance, c0, card.optional("tand", Range::non_negative).value_or(0.0));
  return std::make_unique<Line>(read_ends(card, nodes, 1), std::make_shared<LineModel>(in_vacuum),
                                delay * c0);
}

}  // namespace

void Line::stamp(Stamp& stamp) const {
  const std::size_t n = model->conductors();
  Index first = no_index;
  for (std::size_t k = 0; k < 2 * n; ++k) {
    const Index current = stamp.add_unknown(Unknown::Kind::terminal_current, k + 1);
    stamp.add_current(terminals[k], current);
    first = std::min(first, current);
  }
  for (const Unknown::Kind kind : {Unknown::Kind::forward_wave, Unknown::Kind::backward_wave})
    for (std::size_t m = 0; m < n; ++m) stamp.add_unknown(kind, m + 1);

  if (model->fixed_modes)
    stamp_ends(stamp, FixedWaves(stamp, *model, length), terminals, first);
  else if (stamp.regime() == Regime::alternating)
    stamp_ends(stamp, GeneralWaves(stamp, *model, length), terminals, first);
  else
    stamp_direct_current(stamp, first);
}

/// With H = tanh(Γl/2)/Γ and Γ² = RG:  HR (I − I') = V − V'  and  I + I' = GH (V + V').  There are no waves.
void Line::stamp_direct_current(Stamp& stamp, Index first) const {
  const Matrix<Complex> r = values_of(model->constants.r);
  const Matrix<Complex> g = values_of(model->constants.g);
  const double half = length.real() / 2;
  const Matrix<Complex> h = eigensystem(r * g).apply([&](Complex squared) {
    const Complex x = std::sqrt(squared) * half;
    return std::abs(x) < 1e-9 ? half : half * std::tanh(x) / x;
  });
  const Matrix<Complex> series = h * r;
  const Matrix<Complex> shunt = g * h;
  const auto n = static_cast<Index>(r.size());
  for (Index end = 0; end < 2; ++end) {
    const double sign = end == 0 ? 1 : -1;
    for (Index i = 0; i < n; ++i) {
      stamp.add(first + (2 + end) * n + i, first + (2 + end) * n + i, 1.0);
      stamp.add_voltage(first + i, terminals[end * n + i], -sign);
      stamp.add(first + n + i, first + end * n + i, 1.0);
      for (Index k = 0; k < n; ++k) {
        stamp.add(first + i, first + end * n + k, sign * series(i, k));
        stamp.add_voltage(first + n + i, terminals[end * n + k], -shunt(i, k));
      }
    }
  }
}

Energy Line::energy(const Solution& solution) const {
  return solution.fields(*model).energy(length.real(), solution.unknowns_of(id).subspan(terminals.size()));
}

std::vector<Complex> Line::voltages(const Solution& solution, double share) const {
  return solution.fields(*model).voltages(length.real(), solution.unknowns_of(id).subspan(terminals.size()),
                                          share * length.real());
}

Series read_speed(const Card& card) {
  const Field& field = card.one_of({"eps_eff", "v"});
  const bool is_speed = same_name(field.key, "v");
  const Series value = card.number(field, is_speed ? "v" : "eps_eff", Range::positive);
  if (is_speed && value.real() <= 1)
    card.warn(field, "v is a speed in m/s; for a velocity factor write v={0.66*c0}");
  return is_speed ? value : c0 / sqrt(value);
}

LineConstants read_single_line(const Card& card) {
  const Series impedance = card.number(
      card.find("zo") != nullptr ? card.one_of({"z0", "zo"}) : card.one_of({"z0"}), "z0", Range::positive);
  return single_line(impedance, read_speed(card), card.optional("tand", Range::non_negative).value_or(0.0));
}

ElementPointer read_line(ElementCard& card) {
  card.allow_keys({"len", "z0", "zo", "eps_eff", "v", "tand", "td", "f", "nl"});
  if (card.find("z0") != nullptr || card.find("zo") != nullptr) return read_line_without_model(card);

  card.forbid({"eps_eff", "v", "tand", "td", "f", "nl"}, "without z0=, since a model holds these values");
  card.expect_plain(3, SIZE_MAX, "its nodes and then a model, or z0=", "Tname near far MODEL len=…");
  std::shared_ptr<const LineModel> model = card.model(*card.plain().back());
  const std::size_t n = model->conductors();
  const std::size_t nodes = card.plain().size() - 1;
  if (nodes != 2 * n && nodes != 2 * n + 2)
    card.fail(fmt::format("{} has {} nodes, but a line of {} conductor{} needs {}, or {} with the references",
                          card.name(), nodes, n, n == 1 ? "" : "s", 2 * n, 2 * n + 2));
  std::vector<Terminal> ends = read_ends(card, nodes, n);
  return std::make_unique<Line>(std::move(ends), std::move(model), card.required("len", line_length));
}

}  // namespace tlsim
