#pragma once

namespace tlsim {

enum class Termination { open, shorted };

/// The circuit of Besedin and Menushenkov, EPJ Quantum Technology 5, 2 (2018): a resonator that runs beside a
/// feedline for part of its length. All waves have one speed. Units are SI.
struct CoupledResonator {
  double kappa = 0;
  double speed = 0;
  double coupler_length = 0;
  double input_side_length = 0;   ///< l_s: the section that leaves the coupler on the side of the input port
  double output_side_length = 0;  ///< l_o
  Termination input_side_end = Termination::shorted;
  Termination output_side_end = Termination::open;
  double feedline_impedance = 50;           ///< Z_1, inside the coupler
  double coupled_resonator_impedance = 50;  ///< Z_2, inside the coupler
  double resonator_impedance = 50;          ///< Z_r, outside it
  double input_port_impedance = 50;
  double output_port_impedance = 50;
};

struct ClosedForm {
  double f0 = 0;     ///< of the resonator alone
  double theta = 0;  ///< 2π f0 l_c/v
  double psi = 0;    ///< 2π f0 (l_c + 2 l_o)/v
  double f = 0;
  double q = 0;  ///< Re f/(2 Im f), which is infinite without coupling
};

/// The resonance to order κ² and Z_2 − Z_r. Modes count from 1. Throws InputError for a value out of range.
ClosedForm closed_form(const CoupledResonator& resonator, int mode = 1);

}  // namespace tlsim
