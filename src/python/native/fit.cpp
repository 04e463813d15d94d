// Traces, from files and arrays, and their fit.
#include "binding.hpp"

namespace tlsim::python {
namespace {

using Word = const std::optional<std::string>&;

TraceKind kind_of(std::string_view word) {
  return choice<TraceKind>("kind", word, {"notch", "reflection", "transmission"});
}

Trace trace_in_file(const std::string& file, Word kind, Word unit, Word columns, Word entry,
                    const std::optional<std::array<std::size_t, 3>>& pick, std::optional<std::size_t> sweep,
                    bool conjugate) {
  TraceOptions options;
  if (kind) options.kind = kind_of(*kind);
  if (unit) options.unit = choice<FrequencyUnit>("unit", *unit, {"hz", "khz", "mhz", "ghz"});
  if (columns)
    options.columns = choice<ValueFormat>("columns", *columns, {"ri", "ma", "db", "ma-rad", "db-rad"});
  if (entry) options.trace = find_port_pair(*entry);
  if (entry && !options.trace)
    throw InputError("trace must name an entry such as S21, and not '" + *entry + "'");
  if (pick) options.pick = ColumnNumbers{(*pick)[0], (*pick)[1], (*pick)[2]};
  options.sweep = sweep;
  options.conjugate = conjugate;
  return read_trace(file, options);
}

}  // namespace

void bind_fit(py::module_& module) {
  py::class_<Trace>(module, "Trace")
      .def(py::init([](const py::buffer& f, const py::buffer& s, std::string_view kind) {
        return Trace{vector_of<double>(f), vector_of<Complex>(s), kind_of(kind), {}};
      }));
  module.def("read_trace", trace_in_file, WithoutGil());
  module.def(
      "fit",
      [](const std::string& title, const Trace& trace, std::optional<double> delay, unsigned threads,
         Progress& progress) {
        return FitReport{title, trace, fit_resonances(trace, {delay}, {threads, &progress})};
      },
      WithoutGil());
}

}  // namespace tlsim::python
