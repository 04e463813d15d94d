#include "formats/traces/trace.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "formats/touchstone/reader.hpp"
#include "formats/traces/samples.hpp"

namespace tlsim {
namespace {

using traces::Reading;
using traces::Sample;
using traces::Samples;

constexpr double largest_number = 1e30;  // far above any measurement; its powers still fit a double

/// A run of points whose frequency keeps its direction.
struct Sweep {
  const Samples* block;
  std::span<const Sample> points;
};

std::vector<Sweep> find_sweeps(const std::vector<Samples>& blocks) {
  std::vector<Sweep> sweeps;
  for (const Samples& block : blocks) {
    const std::span<const Sample> points = block.points;
    std::size_t start = 0;
    double direction = 0;
    for (std::size_t i = 1; i < points.size(); ++i) {
      const double step = points[i].frequency - points[i - 1].frequency;
      if (step * direction < 0) {
        sweeps.push_back({&block, points.subspan(start, i - start)});
        start = i;
        direction = 0;
      } else if (step != 0) {
        direction = step;
      }
    }
    sweeps.push_back({&block, points.subspan(start)});
  }
  return sweeps;
}

Samples choose_sweep(const std::vector<Samples>& blocks, const TraceOptions& options,
                     const Reading& reading) {
  const std::vector<Sweep> sweeps = find_sweeps(blocks);
  if (!options.sweep && sweeps.size() > 1)
    reading.fail(sweeps[1].points[0].text,
                 fmt::format("a second sweep starts here, or a row is out of order; choose one of the {} "
                             "sweeps with --sweep, or sort the rows by frequency",
                             sweeps.size()));
  const std::size_t number = options.sweep.value_or(1);
  if (number < 1 || number > sweeps.size())
    reading.fail(blocks[0].heading,
                 fmt::format("--sweep is {}, but the file holds {}, counted from 1", number, sweeps.size()));
  const auto [block, points] = sweeps[number - 1];
  Samples chosen{{points.begin(), points.end()}, block->unit, block->formats, block->entry, block->heading};
  if (points.front().frequency > points.back().frequency) std::ranges::reverse(chosen.points);
  return chosen;
}

/// The segments of a sweep may share their end points. More repeats than that mean that digits were lost.
void drop_repeats(std::vector<Sample>& points, Reading& reading) {
  const auto repeat = std::ranges::adjacent_find(points, {}, &Sample::frequency);
  if (repeat == points.end()) return;
  const std::string_view at = std::next(repeat)->text;
  const std::size_t before = points.size();
  const auto same_frequency = [](const Sample& a, const Sample& b) { return a.frequency == b.frequency; };
  points.erase(std::unique(points.begin(), points.end(), same_frequency), points.end());
  const std::size_t repeats = before - points.size();
  if (repeats > 1 + before / 20)
    reading.fail(at, fmt::format("{} of the {} points repeat the frequency before them, as here; save the "
                                 "frequencies with more digits",
                                 repeats, before));
  reading.warn(at, fmt::format("this frequency is given twice; repeats are left out ({} in all)", repeats));
}

FrequencyUnit resolve_unit(const Samples& samples, const TraceOptions& options, Reading& reading) {
  if (options.unit) {
    if (samples.unit) touchstone::warn_if_overruled(*samples.unit, *options.unit, samples.heading, reading);
    return *options.unit;
  }
  if (samples.unit) return *samples.unit;
  constexpr double surely_hertz = 3e8;  // in kHz, it would be above the microwave range
  if (samples.points.back().frequency < surely_hertz)
    reading.fail(samples.points[0].text,
                 "the file does not give the unit of its frequencies; give --unit Hz, kHz, MHz or GHz");
  reading.note("reading the frequencies as Hz, the only plausible unit; --unit sets another");
  return FrequencyUnit::hz;
}

TraceKind resolve_kind(const Samples& samples, const TraceOptions& options, Reading& reading) {
  if (options.kind) return *options.kind;
  if (!samples.entry || samples.entry->to != samples.entry->from) return TraceKind::notch;
  reading.note(fmt::format("taking {} as a reflection; --kind sets another kind", samples.entry->spelled()));
  return TraceKind::reflection;
}

}  // namespace

Trace read_trace(const Source& source, const TraceOptions& options, DiagnosticLog& diagnostics) {
  const Source plain{source.name, plain_typography(source.text)};
  Reading reading(plain, diagnostics);
  const bool is_touchstone = touchstone::is_touchstone(plain);
  const std::vector<Samples> blocks = is_touchstone ? std::vector{traces::read_touchstone(reading, options)}
                                                    : traces::read_columns(reading, options);
  Samples samples = choose_sweep(blocks, options, reading);
  drop_repeats(samples.points, reading);
  const double hertz = is_touchstone ? 1 : touchstone::hertz_in(resolve_unit(samples, options, reading));
  const ValueFormat format =
      is_touchstone ? ValueFormat::real_imaginary : traces::resolve_format(samples, options, reading);

  Trace trace{{}, {}, resolve_kind(samples, options, reading), samples.entry};
  for (const Sample& point : samples.points) {
    const double f = point.frequency * hertz;
    const Complex s = touchstone::to_complex(point.first, point.second, format);
    if (f < 0)
      reading.fail(point.text,
                   "this frequency is negative; a fit needs the frequency itself, not a detuning");
    if (!(f < largest_number && std::abs(s) < largest_number))
      reading.fail(point.text,
                   "this point is too large to be a measurement; an instrument marks a missing value so");
    if (!trace.f.empty() && f <= trace.f.back())
      reading.fail(point.text, "this frequency differs from the one before it only by rounding");
    trace.f.push_back(f);
    trace.s.push_back(options.conjugate ? std::conj(s) : s);
  }
  return trace;
}

Trace read_trace(const std::filesystem::path& file, const TraceOptions& options) {
  DiagnosticLog log;
  Trace trace = read_trace(read_source(file), options, log);
  trace.remarks = log.all();
  return trace;
}

}  // namespace tlsim
