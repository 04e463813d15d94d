#include "tlsim/formats.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "formats/writers.hpp"
#include "report/report_tables.hpp"
#include "report/writers.hpp"
#include "support/text.hpp"

namespace tlsim {
namespace {

/// The N of .sNp, or nothing for another extension.
std::string ports_in_name(const std::filesystem::path& file) {
  const std::string extension = lower(file.extension().string());
  if (extension.size() < 4 || !extension.starts_with(".s") || !extension.ends_with('p')) return {};
  std::string digits = extension.substr(2, extension.size() - 3);
  return std::ranges::all_of(digits, is_digit) ? digits.erase(0, digits.find_first_not_of('0')) : "";
}

template <class AnyReport>
void write_any(const AnyReport& report, Format format, const Sink& sink, WriteOptions options) {
  constexpr bool is_fit = std::is_same_v<AnyReport, FitBatch>;
  options.threads = std::max(1U, options.threads);
  if (format == Format::json) return visit_fields(report, *json_writer(sink, options.threads));
  if (format == Format::svg) return write_svg(report, sink);
  if (format == Format::html || format == Format::html_fragment) return write_html(report, sink, format);
  if constexpr (is_fit) {
    if (format == Format::text) return write_text(report, sink);
    if (format == Format::csv) return write_csv(tables_of(report), sink, 1);
    throw InputError(
        fmt::format("a fit cannot be written as {}", format == Format::gds ? "GDSII" : "Touchstone"));
  } else {
    if (format == Format::text) return write_text(report, sink, options);
    if (format == Format::csv) return write_csv(tables_of(report, Audience::programs), sink, options.threads);
    if (format == Format::gds) return write_mask(report, sink);
    write_touchstone(report, format, sink, options.threads);
  }
}

}  // namespace

Format format_of(const std::filesystem::path& file) {
  using enum Format;
  if (!ports_in_name(file).empty()) return touchstone;
  for (const auto& [extension, format] : {std::pair{".ts", touchstone_two},
                                          {".csv", csv},
                                          {".json", json},
                                          {".svg", svg},
                                          {".html", html},
                                          {".gds", gds}})
    if (same_name(file.extension().string(), extension)) return format;
  throw InputError(fmt::format(
      "the extension of '{}' must be one of .sNp, .ts, .csv, .json, .svg, .html and .gds", file.string()));
}

void require_touchstone_fits(std::size_t sweeps, std::size_t ports, const std::filesystem::path& file) {
  if (sweeps == 0)
    throw InputError("Touchstone holds a sweep of S, and there is none; add an .sp card, or use CSV or JSON");
  if (sweeps > 1)
    throw InputError(fmt::format(
        "a Touchstone file holds one sweep, and here are {}; use CSV or JSON, or pick one step with --set",
        sweeps));
  if (const std::string named = ports_in_name(file); !named.empty() && named != std::to_string(ports))
    throw InputError(
        fmt::format("the circuit has {0} port(s), so '{1}' must end in .s{0}p or .ts", ports, file.string()));
}

void write(const Report& report, Format format, const Sink& sink, const WriteOptions& options) {
  write_any(report, format, sink, options);
}
void write(const FitBatch& batch, Format format, const Sink& sink, const WriteOptions& options) {
  write_any(batch, format, sink, options);
}
void write(const FitReport& report, Format format, const Sink& sink, const WriteOptions& options) {
  write(FitBatch{{report}}, format, sink, options);
}

}  // namespace tlsim
