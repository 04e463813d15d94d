#pragma once

#include "circuit/elements/element_card.hpp"

namespace tlsim {

/// n conductors. The terminals are the n of the near end, and then the n of the far end.
class Line : public Element {
 public:
  Line(std::vector<Terminal> ends, std::shared_ptr<const LineModel> of_model, Series of_length)
      : Element(std::move(ends)), model(std::move(of_model)), length(std::move(of_length)) {}

  void stamp(Stamp& stamp) const override;
  Energy energy(const Solution& solution) const override;
  /// The conductors' voltages at a share of the length.
  std::vector<Complex> voltages(const Solution& solution, double share) const;

  std::shared_ptr<const LineModel> model;
  Series length;

 private:
  void stamp_direct_current(Stamp& stamp, Index first) const;
};

/// From eps_eff= or v=, in m/s.
Series read_speed(const Card& card);
/// From z0=, the speed and tand=.
LineConstants read_single_line(const Card& card);

}  // namespace tlsim
