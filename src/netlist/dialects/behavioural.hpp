#pragma once

#include "circuit/elements/sources.hpp"
#include "netlist/dialects/dialects.hpp"

// What all forms of the controlled sources E, F, G and H share.
namespace tlsim::dialects {

/// Whether it is one of those, in another form than 'Ename a b c d GAIN'.
bool is_foreign_source(const Shape& shape);
/// As {v(in)} is, in PSpice's Laplace form.
bool is_expression_of_signals(const Field& field);

SourceKind source_kind(const ElementCard& card);
bool senses_current(const ElementCard& card);
/// The product of scale= and, for a current, m=.
Series take_scale(ElementCard& card);
/// The control is the pair of nodes, or the sensor, at that plain field.
void add_control(ControlledSource& source, ElementCard& card, std::size_t field, const Transfer& gain);

}  // namespace tlsim::dialects
