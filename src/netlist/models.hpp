#pragma once

#include "fields/line_model.hpp"
#include "netlist/language/card.hpp"

namespace tlsim {

/// Reads a .model card. Gives null for a kind of another simulator, which is read by the card that uses it.
std::shared_ptr<const LineModel> read_model(Card& card);

/// From z0=, eps_eff= or v=, and tand=.
LineConstants read_single_line(const Card& card);
/// From eps_r=, mu_r=, h=, back=, lid=, lid_eps_r= and lk=: a geometry without its strips.
Coplanar<Series> read_layers(const Card& card);

/// The option `key=[thickness eps_r tand]`.
std::optional<SurfaceLayer<Series>> read_surface(const Card& card, const char* key);

}  // namespace tlsim
