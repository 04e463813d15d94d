#pragma once

#include "tlsim/formats.hpp"

// The writers for people.
namespace tlsim {

void write_text(const Report& report, const Sink& sink, const WriteOptions& options);
void write_text(const FitBatch& batch, const Sink& sink);

/// Throws InputError, before it writes anything, if no analysis of the report can be drawn. If one failed,
/// the picture gives the reason.
void write_svg(const Report& report, const Sink& sink);
void write_svg(const FitBatch& batch, const Sink& sink);

/// The format is html or html_fragment.
void write_html(const Report& report, const Sink& sink, Format format = Format::html);
void write_html(const FitBatch& batch, const Sink& sink, Format format = Format::html);

/// |S21|, or |S11| for one port, in lines of at most `width` characters.
std::string terminal_plot(const SweepResult& sweep, std::size_t width);

}  // namespace tlsim
