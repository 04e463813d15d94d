#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "support/constants.hpp"
#include "support/diagnostics.hpp"
#include "support/source.hpp"

namespace tlsim {

/// How the resonator is wired: beside a feedline, at the end of a line, or between two ports.
enum class TraceKind { notch, reflection, transmission };

enum class FrequencyUnit { hz, khz, mhz, ghz };

/// What the two numbers of a complex value mean. On the command line: ri, ma, db, ma-rad and db-rad.
enum class ValueFormat {
  real_imaginary,
  magnitude_degrees,
  decibel_degrees,
  magnitude_radians,
  decibel_radians
};

/// An entry of the scattering matrix, by port numbers from 1: S21 is {2, 1}.
struct PortPair {
  std::size_t to = 0;
  std::size_t from = 0;

  /// "S21", or "S10_2" where a number has two digits.
  std::string spelled() const;
  auto operator<=>(const PortPair&) const = default;
};

/// Reads "S21", "s10_2", "S(2,1)" or "S[2,1]", also as a part of a longer text.
std::optional<PortPair> find_port_pair(std::string_view text);

/// Columns of a table, counted from 1.
struct ColumnNumbers {
  std::size_t frequency = 1;
  std::size_t first = 2;   ///< the real part or the magnitude
  std::size_t second = 3;  ///< the imaginary part or the phase
};

/// What the user says about a file. An option overrules the file, with a warning where they differ.
struct TraceOptions {
  std::optional<TraceKind> kind;       ///< --kind
  std::optional<FrequencyUnit> unit;   ///< --unit
  std::optional<ValueFormat> columns;  ///< --columns
  std::optional<PortPair> trace;       ///< --trace
  std::optional<ColumnNumbers> pick;   ///< --pick
  std::optional<std::size_t> sweep;    ///< --sweep: which of several in the file, from 1
  bool conjugate = false;              ///< --conjugate: the file's time dependence is exp(−jωt)
};

/// One scattering parameter against frequency.
struct Trace {
  std::vector<double> f;   ///< Hz, strictly rising
  std::vector<Complex> s;  ///< finite, one for each frequency
  TraceKind kind = TraceKind::notch;
  std::optional<PortPair> entry;  ///< if the file names it
};

/// Reads Touchstone or column text. Whatever it infers goes to the diagnostics as a note.
/// Throws InputError for a file that is bad or ambiguous: a DiagnosticError, unless a limit is exceeded.
Trace read_trace(const Source& source, const TraceOptions& options, Diagnostics& diagnostics);

}  // namespace tlsim
