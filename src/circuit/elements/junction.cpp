// Jname a b lj= [cj=]      or with ej= (in Hz) or ic=
//
//     L_J = φ0/I_c = φ0²/E_J,  with φ0 = ħ/2e
#include "circuit/elements/junction.hpp"

#include "support/text.hpp"

namespace tlsim {
namespace {

constexpr double reduced_flux_quantum = planck / (4 * pi * elementary_charge);
constexpr double inductance_times_ej = reduced_flux_quantum * reduced_flux_quantum / planck;  // H Hz

}  // namespace

void Junction::stamp(Stamp& stamp) const {
  Inductor::stamp(stamp);
  stamp.add_admittance(terminals[0], capacitance, FactorId::j_omega);
}

Energy Junction::energy(const Solution& solution) const {
  Energy energy = Inductor::energy(solution);
  energy.electric = capacitance.real() * std::norm(solution.voltage(terminals[0])) / 4;
  return energy;
}

std::optional<double> Junction::josephson_energy() const { return inductance_times_ej / value.real(); }

ElementPointer read_junction(ElementCard& card) {
  card.allow_keys({"lj", "ej", "ic", "cj"});
  card.expect_plain(2, 2, "2 nodes (J is a Josephson junction, and not a JFET transistor)",
                    "Jname a b lj=10n");
  const Field& field = card.one_of({"lj", "ej", "ic"});
  const std::string key = lower(field.key);
  const Series given =
      card.number(field, key, {Range::positive, key == "ic" ? Dimension::current : Dimension::other});
  const Series inductance =
      key == "lj" ? given : (key == "ej" ? inductance_times_ej : reduced_flux_quantum) / given;
  return std::make_unique<Junction>(card.terminal(0), inductance,
                                    card.optional("cj", Range::non_negative).value_or(0.0));
}

}  // namespace tlsim
