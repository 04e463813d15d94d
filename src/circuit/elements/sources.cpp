#include "circuit/elements/sources.hpp"

namespace tlsim {

void IndependentSource::stamp(Stamp& stamp) const {
  if (kind_ == SourceKind::voltage)
    return stamp.add_source(stamp.add_impedance(terminals[0], 0.0), -amplitude_);
  stamp.add_source(index_of(terminals[0].node), -amplitude_);
  stamp.add_source(index_of(terminals[0].reference), amplitude_);
}

ControlledSource::ControlledSource(SourceKind kind, Terminal at, const Element& sensor, Series gain)
    : Element({at}), kind_(kind), sensor_(sensor.id), gain_(std::move(gain)) {
  if (sensor.link() != Link::rigid)
    throw InputError("the controlling current must be that of a voltage source or a short");
}

void ControlledSource::stamp(Stamp& stamp) const {
  Index row = no_index;
  if (kind_ == SourceKind::voltage) {
    row = stamp.add_impedance(terminals[0], 0.0);
  } else {
    row = stamp.add_unknown(Unknown::Kind::terminal_current);
    stamp.add_current(terminals[0], row);
    stamp.add(row, row, -1.0);
  }
  if (sensor_)
    stamp.add(row, stamp.first_unknown_of(*sensor_), gain_);
  else
    stamp.add_voltage(row, terminals[1], gain_);
}

Energy ControlledSource::energy(const Solution& solution) const {
  return {.dissipated_power =
              (solution.voltage(terminals[0]) * std::conj(solution.unknowns_of(id)[0])).real() / 2};
}

}  // namespace tlsim
