#include <algorithm>

#include "circuits.hpp"
#include "numerics/dense.hpp"

namespace tlsim::test {
namespace {

/// A node with a capacitance to ground, and a junction or a coil.
struct Island {
  double f = 0;  ///< of its linear oscillator, with its neighbours grounded
  double c = 0;  ///< in all, coupling capacitors included
  bool junction = false;

  double charging_energy() const { return elementary_charge * elementary_charge / (2 * c * planck); }
  double inductive_energy() const { return f * f / (8 * charging_energy()); }
};
Island transmon(double f, double c = 80e-15) { return {f, c, true}; }
Island resonator(double f) { return {f, 400e-15, false}; }

struct Coupling {
  std::size_t a = 0;
  std::size_t b = 0;
  double c = 0;
};

template <class Dense>
decltype(auto) entry(Dense& matrix, std::size_t row, std::size_t column) {
  return matrix(static_cast<Eigen::Index>(row), static_cast<Eigen::Index>(column));
}

/// The reference: H = 4 Σ E_C,ab n_a n_b − Σ E_J cos φ + Σ E_L φ²/2 in the nodes' own variables, without any
/// normal mode. Each transmon is solved in the charge basis, and its lowest levels enter the product basis.
class ChargeBasis {
 public:
  ChargeBasis(std::vector<Island> islands, std::vector<Coupling> couplings, double offset_charge = 0.25)
      : islands_(std::move(islands)), couplings_(std::move(couplings)) {
    const std::size_t count = islands_.size();
    Eigen::MatrixXd c = Eigen::MatrixXd::Zero(std::ssize(islands_), std::ssize(islands_));
    for (std::size_t k = 0; k < count; ++k) entry(c, k, k) = islands_[k].c;
    for (const auto& [a, b, value] : couplings_) entry(c, a, b) = entry(c, b, a) = -value;
    const auto [values, vectors] = symmetric_eigensystem(c);
    const Eigen::MatrixXd ec = elementary_charge * elementary_charge / (2 * planck) *
                               vectors.lazyProduct(values.cwiseInverse().asDiagonal() * vectors.transpose());
    std::vector<Node> nodes;
    std::size_t size = 1;
    for (std::size_t k = 0; k < count; ++k) {
      nodes.push_back(islands_[k].junction
                          ? junction_node(entry(ec, k, k), islands_[k].inductive_energy(), offset_charge)
                          : coil_node(entry(ec, k, k), islands_[k].inductive_energy()));
      strides_.push_back(size);
      size *= nodes[k].energies.size();
    }
    Eigen::MatrixXd h =
        Eigen::MatrixXd::Zero(static_cast<Eigen::Index>(size), static_cast<Eigen::Index>(size));
    for (std::size_t state = 0; state < size; ++state) {
      for (std::size_t a = 0; a < count; ++a) {
        const std::size_t in_a = state / strides_[a] % nodes[a].energies.size();
        entry(h, state, state) += nodes[a].energies[in_a];
        for (std::size_t b = 0; b < a; ++b) {
          const std::size_t in_b = state / strides_[b] % nodes[b].energies.size();
          const std::size_t rest = state - in_a * strides_[a] - in_b * strides_[b];
          for (std::size_t to_a = 0; to_a < nodes[a].energies.size(); ++to_a)
            for (std::size_t to_b = 0; to_b < nodes[b].energies.size(); ++to_b)
              entry(h, rest + to_a * strides_[a] + to_b * strides_[b], state) +=
                  8 * entry(ec, a, b) * entry(nodes[a].charge, to_a, in_a) *
                  entry(nodes[b].charge, to_b, in_b);
        }
      }
    }
    levels_ = symmetric_eigensystem(h);
  }

  double f(std::size_t a) const { return energy(strides_[a]) - energy(0); }
  double chi(std::size_t a, std::size_t b) const {
    return f(a) + f(b) + energy(0) - energy(strides_[a] + strides_[b]);
  }

  std::string cards() const {
    std::string text;
    for (std::size_t k = 0; k < islands_.size(); ++k) {
      const Island& island = islands_[k];
      double c = island.c;
      for (const Coupling& coupling : couplings_) c -= coupling.a == k || coupling.b == k ? coupling.c : 0;
      text += fmt::format("C{0} n{0} 0 {1}\n", k, c);
      text += island.junction
                  ? fmt::format("J{0} n{0} 0 ej={1}\n", k, island.inductive_energy())
                  : fmt::format("L{0} n{0} 0 {1}\n", k, std::pow(2 * pi * island.f, -2) / island.c);
    }
    for (const auto& [a, b, c] : couplings_) text += fmt::format("Cc{0}_{1} n{0} n{1} {2}\n", a, b, c);
    return text;
  }

  /// Compares every mode in the band, and every pair of them. Returns the result.
  KerrResult check(const std::string& card = ".kerr 1g 12g") const {
    INFO(cards());
    KerrResult result = first<KerrResult>(run(cards() + card));
    std::vector<std::size_t> island_of;
    island_of.reserve(result.modes.poles.size());
    for (const Pole& pole : result.modes.poles)
      island_of.push_back(std::stoul(pole.where.at(0).element.substr(1)));
    REQUIRE(!island_of.empty());
    for (std::size_t m = 0; m < island_of.size(); ++m) {
      CHECK(std::abs(result.f_dressed[m] - f(island_of[m])) < 0.3e6);
      for (std::size_t n = m; n < island_of.size(); ++n) {
        INFO("modes ", m, " and ", n);
        const double exact = chi(island_of[m], island_of[n]);
        CHECK(std::abs(result.chi_dressed(m, n) - exact) < 0.01 * std::abs(exact) + 20);
      }
    }
    return result;
  }

 private:
  struct Node {
    std::vector<double> energies;
    Eigen::MatrixXd charge;
  };

  static Node junction_node(double ec, double ej, double offset_charge) {
    constexpr int most = 15;
    constexpr int kept = 7;
    const Eigen::VectorXd n = Eigen::ArrayXd::LinSpaced(2 * most + 1, -most, most) - offset_charge;
    Eigen::MatrixXd h = (4 * ec * n.cwiseAbs2()).asDiagonal();
    h.diagonal(-1).setConstant(-ej / 2);
    const auto [values, vectors] = symmetric_eigensystem(h);
    const Eigen::MatrixXd low = vectors.leftCols(kept);
    return {{values.data(), values.data() + kept}, low.transpose().lazyProduct(n.asDiagonal() * low)};
  }

  static Node coil_node(double ec, double el) {
    constexpr int kept = 6;
    Node node{{}, Eigen::MatrixXd::Zero(kept, kept)};
    for (int k = 0; k < kept; ++k) {
      node.energies.push_back(k * std::sqrt(8 * ec * el));
      if (k > 0) node.charge(k, k - 1) = node.charge(k - 1, k) = std::sqrt(k * std::sqrt(el / (32 * ec)));
    }
    return node;
  }

  double energy(std::size_t product_state) const {
    Eigen::Index best = 0;
    levels_.vectors.row(static_cast<Eigen::Index>(product_state)).cwiseAbs().maxCoeff(&best);
    return levels_.values(best);
  }

  std::vector<Island> islands_;
  std::vector<Coupling> couplings_;
  std::vector<std::size_t> strides_;
  SymmetricEigensystem levels_;
};

std::string kerr_remarks(const std::string& cards) {
  const Report report = run(cards);
  std::string text;
  for (const Diagnostic& remark : report.runs.at(0).analyses.at(0).remarks()) text += remark.text + "\n";
  return text;
}

}  // namespace

TEST_CASE("a transmon and a resonator have the levels of the charge basis") {
  // The qubit is dressed to 5 GHz, and its second transition lies at 4.73 GHz.
  for (const double detuning : {-2e9, -1.5e9, -1e9, -0.7e9, -0.45e9, 0.15e9, 0.5e9, 0.7e9, 1e9, 1.5e9, 2e9})
    ChargeBasis({transmon(5.25e9), resonator(5e9 + detuning)},
                {{0, 1, std::abs(detuning) < 0.6e9 ? 2e-15 : 7e-15}})
        .check();
  const KerrResult straddling = ChargeBasis({transmon(5.25e9), resonator(4.87e9)}, {{0, 1, 1.5e-15}}).check();
  CHECK(straddling.chi_dressed(0, 1) < 0);

  const auto with = [](const char* values) {
    return first<KerrResult>(run(fmt::format("J0 n0 0 ej=12.5g\n{}\n.kerr 2g 10g", values)));
  };
  const KerrResult above =
      with("C0 n0 0 71.0986461f\nL1 n1 0 1.62829556n\nC1 n1 0 394.055096f\nCc n0 n1 6.48734279f");
  CHECK(miss(above.chi_dressed(0, 1), 2.732e6) < 2e-3);
  CHECK(miss(above.chi_dressed(0, 0), 284.4e6) < 2e-3);
  const KerrResult below =
      with("C0 n0 0 69.5736177f\nL1 n1 0 3.88708606n\nC1 n1 0 392.768958f\nCc n0 n1 8.06976161f");
  CHECK(miss(below.chi_dressed(0, 1), 14.69e6) < 2e-3);
}

TEST_CASE("two transmons have the ZZ of the charge basis") {
  for (const double detuning : {0.05e9, 0.12e9, 0.2e9, 0.35e9, 0.6e9, 2e9}) {
    const KerrResult result =
        ChargeBasis({transmon(5.2e9), transmon(5.2e9 + detuning)}, {{0, 1, 0.2e-15}}).check();
    CHECK((result.chi_dressed(0, 1) < 0) == (detuning < 0.27e9));
  }
  for (const double detuning : {0.1e9, 0.45e9}) {
    const ChargeBasis bus({transmon(5.2e9), transmon(5.2e9 + detuning), resonator(6.6e9)},
                          {{0, 2, 5e-15}, {1, 2, 5e-15}});
    bus.check();
    bus.check(".kerr 4g 6g");  // the bus is above the band
    bus.check(".kerr 6g 7g");  // the qubits are below it
    bus.check(".kerr 4g 5.25g");
  }
  // A tunable coupler, whose path cancels most of the direct one. That depends on the signs of the phases.
  ChargeBasis({transmon(5.2e9), transmon(5.35e9), transmon(6.6e9)},
              {{0, 2, 2.5e-15}, {1, 2, 2.5e-15}, {0, 1, 0.15e-15}})
      .check();
}

TEST_CASE("the levels do not depend on how junctions are drawn") {
  const auto levels = [](const char* junctions) {
    return first<KerrResult>(
        run(fmt::format("{}\nC1 a 0 80f\nCc a b 5f\nT1 b 0 z0=50 td=36p\n.kerr 3g 9g", junctions)));
  };
  const KerrResult one = levels("J1 a 0 ej=15g");
  const KerrResult squid = levels("J1 a 0 ej=5g\nJ2 0 a ej=10g");
  CHECK(std::abs(squid.f_dressed[0] - one.f_dressed[0]) < 1e3);
  CHECK(miss(squid.chi_dressed(0, 0), one.chi_dressed(0, 0)) < 1e-5);
  CHECK(miss(squid.chi_dressed(0, 1), one.chi_dressed(0, 1)) < 1e-5);
}

TEST_CASE("modes outside the band lend their zero-point motion") {
  // The first resonator is strong enough to be searched for, and the second only enters through the variance.
  ChargeBasis({transmon(5.25e9), resonator(25e9)}, {{0, 1, 50e-15}}).check(".kerr 4g 6g");
  ChargeBasis({transmon(5.25e9), resonator(18e9)}, {{0, 1, 18e-15}}).check(".kerr 4g 6g");
  CHECK_HAS(kerr_remarks("J1 a b lj=10n\nL1 b 0 1n\nC1 a 0 80f\n.kerr 1g 9g"),
            "lack 7.1% of the participation of J1");
}

TEST_CASE("a small inductance in series with a junction changes its levels") {
  // The junction's phase θ solves φ = θ + β sin θ, and the pair has the energy E_J (β sin²θ/2 − cos θ).
  constexpr double josephson_energy = 16e9;
  const double charging_energy = elementary_charge * elementary_charge / (2 * 80e-15 * planck);
  const double inductance = planck / std::pow(4 * pi * elementary_charge, 2) / josephson_energy;
  for (const double beta : {0.01, 0.02}) {
    constexpr int points = 128;
    constexpr int charges = 41;
    MatrixXd h = MatrixXd::Zero(charges, charges);
    for (int point = 0; point < points; ++point) {
      const double phi = 2 * pi * point / points;
      double theta = phi;
      for (int pass = 0; pass < 20; ++pass) theta = phi - beta * std::sin(theta);
      const double energy = josephson_energy * (beta * std::pow(std::sin(theta), 2) / 2 - std::cos(theta));
      for (int a = 0; a < charges; ++a)
        for (int b = 0; b <= a; ++b) h(a, b) += energy * std::cos((a - b) * phi) / points;
    }
    for (int a = 0; a < charges; ++a) h(a, a) += 4 * charging_energy * std::pow(a - 20, 2);
    const VectorXd exact = symmetric_eigensystem(h).values;
    const auto result = first<KerrResult>(
        run(fmt::format("J1 a b ej=16g\nL1 b 0 {}\nC1 a 0 80f\n.kerr 1g 9g", beta * inductance)));
    CHECK(result.remarks.empty());
    CHECK(std::abs(result.f_dressed.at(0) - (exact(1) - exact(0))) < 0.5e6);
    CHECK(miss(result.chi_dressed(0, 0), 2 * exact(1) - exact(0) - exact(2)) < 0.01);
  }
}

TEST_CASE("the dressed levels do not depend on the band") {
  const auto frequency = [](const char* highest) {
    return first<KerrResult>(
               run(fmt::format("J1 a b lj=11n cj=4f\nL1 b 0 100p\nC1 a 0 80f\n.kerr 3g {}", highest)))
        .f_dressed.at(0);
  };
  for (const char* highest : {"40g", "150g", "400g"})
    CHECK(std::abs(frequency(highest) - frequency("8g")) < 1e6);
}

TEST_CASE("coinciding modes are orthogonal") {
  // Three equal qubits in a ring have a double pole. A small asymmetry splits it, and changes no level.
  const auto ring = [](double asymmetry) {
    auto f =
        first<KerrResult>(run(fmt::format("J1 a 0 ej=15g cj=80f\nJ2 b 0 ej=15g cj=80f\nJ3 c 0 ej={} cj=80f\n"
                                          "C1 a b 3f\nC2 b c 3f\nC3 c a 3f\n.kerr 1g 9g",
                                          15e9 + asymmetry)))
            .f_dressed;
    std::ranges::sort(f);
    return f;
  };
  const std::vector<double> equal = ring(0);
  const std::vector<double> split = ring(1e4);
  for (std::size_t m = 0; m < 3; ++m) CHECK(std::abs(equal.at(m) - split.at(m)) < 0.1e6);
}

TEST_CASE("levels that cannot be trusted say so") {
  const ChargeBasis dispersive({transmon(5.25e9), resonator(6e9)}, {{0, 1, 5e-15}});
  CHECK(kerr_remarks(dispersive.cards() + ".kerr 1g 9g").empty());
  const ChargeBasis resonant({transmon(5.25e9), resonator(4.72e9)}, {{0, 1, 3e-15}});
  CHECK_HAS(kerr_remarks(resonant.cards() + ".kerr 1g 9g"), "cannot be labelled");

  const ChargeBasis even({transmon(3.7e9)}, {}, 0);
  const ChargeBasis odd({transmon(3.7e9)}, {}, 0.5);
  CHECK(miss(std::abs(even.chi(0, 0) - odd.chi(0, 0)) / 2, 10e6) < 0.5);
  CHECK_HAS(kerr_remarks(even.cards() + ".kerr 1g 9g"),
            "offset charge moves the anharmonicity by up to about 9.96 MHz");
  const std::string box = "J1 a 0 ej=3g cj=5f\n.kerr 1g 20g";
  CHECK_HAS(kerr_remarks(box), "no dressed values");
  CHECK(std::isnan(first<KerrResult>(run(box)).f_dressed.at(0)));
}

TEST_CASE("a large circuit ranks its warnings, and leaves out the negligible pairs") {
  const std::string cards = R"(.for k 1 12
J{k} q{k} 0 ej={6.2g + 0.05g*k} cj=75f
Cc{k} q{k} r{k} 5f
L{k} r{k} 0 {2n + 0.01n*k}
C{k} r{k} 0 400f
.endfor
.kerr 1g 9g)";
  const std::string remarks = kerr_remarks(cards);
  CHECK(remarks.starts_with("E_J/E_C of J1 "));
  CHECK_HAS(remarks, "and 9 more");
  const auto result = first<KerrResult>(run(cards, {}, 2));
  CHECK(std::ranges::count_if(result.chi_dressed.entries(), [](double chi) { return !std::isnan(chi); }) ==
        48);
  CHECK(result.f_dressed == first<KerrResult>(run(cards)).f_dressed);
}

}  // namespace tlsim::test
