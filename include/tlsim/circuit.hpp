#pragma once

#include <complex>
#include <cstddef>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "tlsim/error.hpp"

// Units are SI, and time goes as exp(+jωt). Every function throws InputError for a value out of range.
namespace tlsim {

/// The cross-section of a transmission line. Copies share their data.
class CrossSection {
 public:
  /// One conductor.
  static CrossSection single(double z0, double eps_eff, double loss_tangent = 0);
  /// Two conductors in a homogeneous medium, with the coupling |kappa| < 1.
  static CrossSection coupler(double z1, double z2, double kappa, double eps_eff, double loss_tangent = 0);
  /// Coplanar strips on an endless substrate. The widths are gap, strip, gap, …, gap. `wiring` gives each
  /// strip's conductor, from 1, or 0 for ground; without it each strip is a conductor.
  static CrossSection coplanar(const std::vector<double>& widths, double eps_r,
                               const std::vector<std::size_t>& wiring = {});

 private:
  friend class Circuit;
  struct Data;
  explicit CrossSection(std::shared_ptr<const Data> data) : data_(std::move(data)) {}
  std::shared_ptr<const Data> data_;
};

/// A free oscillation of a circuit. A Q without loss is infinite.
struct Eigenmode {
  double f = 0;
  double q = 0;
  double q_ext = 0;
  double q_int = 0;
  std::string element;  ///< the one that holds most of the energy
};

/// [row][column], with the ports counted from 0.
using ScatteringMatrix = std::vector<std::vector<std::complex<double>>>;

/// Named elements on named nodes, as in a netlist. Node "0" is ground, and a loose end is open.
class Circuit {
 public:
  Circuit();
  Circuit(Circuit&& other) noexcept;
  Circuit& operator=(Circuit&& other) noexcept;
  ~Circuit();

  /// The circuit of a netlist file as it is written. Its analysis cards, .step and .tune are not run.
  static Circuit from_netlist(const std::filesystem::path& file);

  /// One node for each conductor, at each end.
  void add_line(const std::string& name, const std::vector<std::string>& near_end,
                const std::vector<std::string>& far_end, const CrossSection& section, double length);
  /// Ports named P1, P2, … take those numbers, and others count in the order of adding.
  void add_port(const std::string& name, std::string_view node, double z0 = 50);
  void add_resistor(const std::string& name, std::string_view a, std::string_view b, double resistance);
  void add_capacitor(const std::string& name, std::string_view a, std::string_view b, double capacitance);
  void add_inductor(const std::string& name, std::string_view a, std::string_view b, double inductance);

  /// One matrix for each frequency. The frequencies must not fall.
  std::vector<ScatteringMatrix> s_parameters(const std::vector<double>& frequencies) const;
  /// Every mode in the band with Q ≥ least_q, by rising frequency. A band from 0 starts at highest/1e6.
  /// Throws SolverError if their count cannot be confirmed.
  std::vector<Eigenmode> poles(double lowest, double highest, double least_q = 10) const;

 private:
  struct Data;
  std::unique_ptr<Data> data_;
};

}  // namespace tlsim
