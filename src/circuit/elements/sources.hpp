#pragma once

#include "circuit/network.hpp"

// A voltage source fixes V(node) − V(reference). The current of a current source flows from its node through
// it to its reference.
namespace tlsim {

/// It drives an AC analysis. Elsewhere it is a short or an open.
class IndependentSource : public Element {
 public:
  IndependentSource(SourceKind kind, Terminal at, Complex amplitude)
      : Element({at}), kind_(kind), amplitude_(amplitude) {}

  void stamp(Stamp& stamp) const override;
  std::optional<Complex> current(const Solution& solution) const override {
    return kind_ == SourceKind::voltage ? Element::current(solution) : amplitude_;
  }
  Link link() const override { return kind_ == SourceKind::voltage ? Link::rigid : Link::none; }

 private:
  SourceKind kind_;
  Complex amplitude_;
};

/// numerator(s)/denominator(s) · exp(−s delay), with s = jω and the coefficients by rising power.
struct Transfer {
  std::vector<Series> numerator;
  std::vector<Series> denominator = {1.0};
  Series delay = 0.0;
  std::optional<factor::Function> rest = {};  ///< a further factor, which is not rational
};

/// Its voltage or current is a sum of voltages and currents, each times a gain.
class ControlledSource : public Element {
 public:
  ControlledSource(SourceKind kind, Terminal at) : Element({at}), kind_(kind) {}

  // These throw InputError for a gain that is infinite or not causal.
  void add_control(Terminal voltage, Transfer gain);
  /// The sensor must be a voltage source, a short or an inductor.
  void add_control(const Element& sensor, Transfer gain);

  void stamp(Stamp& stamp) const override;
  Energy energy(const Solution& solution) const override;
  bool active() const override { return true; }
  std::vector<Index> coupled_elements() const override;

 private:
  struct Control {
    Terminal voltage;
    std::optional<Index> sensor;
    Transfer gain;
  };
  static void stamp_control(Stamp& stamp, Index row, const Control& control, std::size_t& states);

  SourceKind kind_;
  std::vector<Control> controls_;
};

}  // namespace tlsim
