#pragma once

#include "fit/fit.hpp"
#include "formats/sink.hpp"
#include "study/report.hpp"

namespace tlsim {

/// A measured trace and what was found in it.
struct FitReport {
  std::string title;
  Trace trace;
  FitResult result;
};

/// Throws InputError, before it writes anything, if no analysis of the report can be drawn.
/// If one failed, the picture gives the reason.
void write_svg(const Report& report, const Sink& sink);
void write_svg(const FitReport& report, const Sink& sink);

/// One page that works offline.
void write_html(const Report& report, const Sink& sink);
void write_html(const FitReport& report, const Sink& sink);

/// |S21|, or |S11| for one port, in lines of at most `width` characters.
std::string terminal_plot(const SweepResult& sweep, std::size_t width);

}  // namespace tlsim
