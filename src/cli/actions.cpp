#include "cli/actions.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "cli/destinations.hpp"
#include "cli/terminal.hpp"
#include "study/study.hpp"

namespace tlsim {
namespace {

class Messages {
 public:
  explicit Messages(bool quiet) : quiet_(quiet) {}

  void print(const Diagnostic& diagnostic) const {
    if (!quiet_ || diagnostic.severity != Severity::note) print_diagnostic(diagnostic);
  }
  /// What the diagnostics have gained since the last call.
  void print_new(const Diagnostics& diagnostics) {
    for (; printed_ < diagnostics.all().size(); ++printed_) print(diagnostics.all()[printed_]);
  }

  /// Each remark of a run, at the card that asked for the analysis if the design is at hand.
  void print_remarks(const Report& report, const Design* design) {
    for (const MonteCarloSummary& summary : report.summaries)
      print_remarks(summary.nominal, "in the nominal run, ", design);
    for (const Run& run : report.runs) {
      std::string label;
      for (const std::string& name : report.stepped)
        if (const NamedValue* value = run.find_param(name))
          label += fmt::format(" {}={:g}", name, value->value);
      const bool alone = report.stepped.empty() && !report.monte_carlo;
      print_remarks(
          run,
          alone ? "" : fmt::format("in run {}{}, ", run.number + 1, label.empty() ? "" : " with" + label),
          design);
    }
    if (std::ranges::any_of(report.summaries, &MonteCarloSummary::lost_resonators))
      print({Severity::warning,
             "some resonators were not found in every run. If they left the band, widen it: collisions "
             "outside it are not seen, so the yield may be too high"});
    const auto failed =
        report.runs.size() - static_cast<std::size_t>(std::ranges::count_if(report.runs, &Run::trusted));
    if (failed > 0 && report.runs.size() > 1)
      print({Severity::error,
             fmt::format("{} of {} runs failed or are not trusted", failed, report.runs.size())});
  }

 private:
  void print_remarks(const Run& run, const std::string& label, const Design* design) {
    const auto say = [&](const Remark& remark, Place place) {
      const std::size_t most = remark.severity == Severity::note && !label.empty() ? 1
                               : label.empty()                                     ? 30
                                                                                   : 5;
      const std::size_t count = ++said_[{place, remark.severity}];
      if (count <= most) print({remark.severity, label + remark.text, place});
      if (count == most + 1 && remark.severity != Severity::note)
        print({Severity::note, "more such messages are in the JSON output"});
    };
    if (run.error) say({Severity::error, "the circuit cannot be built: " + *run.error}, {});
    for (std::size_t k = 0; run.tune && k < run.tune->remarks.size(); ++k) say(run.tune->remarks[k], {});
    for (std::size_t k = 0; k < run.analyses.size(); ++k)
      for (const Remark& remark : run.analyses[k].remarks)
        say(remark, design != nullptr && design->commands.size() == run.analyses.size()
                        ? design->commands[k].place
                        : Place{});
  }

  bool quiet_;
  std::size_t printed_ = 0;
  std::map<std::pair<Place, Severity>, std::size_t> said_;
};

/// Whether a run got through all its cards, with or without doubts.
bool has_results(const Run& run) {
  const auto is_missing = [](const Analysis& analysis) {
    return std::holds_alternative<NoResult>(analysis.result);
  };
  return !run.error && (!run.tune || run.tune->reached) && std::ranges::none_of(run.analyses, is_missing);
}

ExitStatus deliver(const Report& report, const Design* design, Destinations& destinations,
                   Messages& messages) {
  destinations.write(report, report.shard || std::ranges::any_of(report.runs, has_results));
  messages.print_remarks(report, design);
  const bool trusted = std::ranges::all_of(report.runs, &Run::trusted) &&
                       std::ranges::all_of(report.summaries, &Run::trusted, &MonteCarloSummary::nominal);
  return trusted ? ExitStatus::success : ExitStatus::untrusted;
}

ExitStatus solve(const Options& options) {
  Messages messages(options.quiet);
  Diagnostics diagnostics;
  const Netlist netlist(read_source(options.inputs[0]), options.settings, diagnostics);
  const Design design = build_design(netlist, {}, diagnostics);
  if (design.commands.empty() && design.tunes.empty()) {
    diagnostics.report(options.check_only ? Severity::warning : Severity::error,
                       {&netlist.source(), netlist.source().text.find_last_not_of('\n') + 1},
                       "the netlist asks for no analysis; add a card such as '.sp lin 1001 4GHz 8GHz', "
                       "'.poles 4GHz 8GHz' or '.ac lin 101 4GHz 8GHz'");
    diagnostics.throw_if_failed();
  }
  messages.print_new(diagnostics);
  const auto sweeps = std::ranges::count_if(design.commands, [](const Command& command) {
    return std::holds_alternative<SweepRequest>(command.request);
  });
  require_formats_fit(options, {static_cast<std::size_t>(design.runs()), static_cast<std::size_t>(sweeps),
                                design.network.ports.size()});
  if (options.check_only) {
    run_study(netlist, design, {.execution = {options.threads}, .shard = {}, .check_only = true},
              diagnostics);
    messages.print_new(diagnostics);
    if (options.format == Format::text)
      write_standard_output(fmt::format("{}: no errors; {} elements, {} unknowns, {} run(s)\n",
                                        netlist.source().name, design.network.elements().size(),
                                        design.network.assemble().size(), design.runs()));
    return ExitStatus::success;
  }

  Destinations destinations(options);
  const bool wants_page = std::ranges::count(options.outputs, Format::html, &OutputRequest::format) > 0;
  const Report report = [&] {
    ProgressBar bar(!options.quiet);
    return run_study(netlist, design, {{options.threads, bar.progress()}, options.shard, wants_page},
                     diagnostics);
  }();
  messages.print_new(diagnostics);
  return deliver(report, &design, destinations, messages);
}

ExitStatus merge(const Options& options) {
  std::vector<Report> shards;
  shards.reserve(options.inputs.size());
  for (const std::string& input : options.inputs)
    shards.push_back(read_shard({input, decode_text(read_bytes(input, limits::shard_size))}));
  const Report report = merge_shards(std::move(shards), options.inputs);
  const Run& run = report.runs.at(0);
  require_formats_fit(
      options,
      {report.runs.size(),
       static_cast<std::size_t>(std::ranges::count(run.analyses, SweepResult::kind, &Analysis::kind)),
       run.ports.size()});
  Destinations destinations(options);
  Messages messages(options.quiet);
  return deliver(report, nullptr, destinations, messages);
}

ExitStatus fit(const Options& options) {
  Messages messages(options.quiet);
  Diagnostics diagnostics;
  const Source source = read_source(options.inputs[0]);
  FitReport report{std::filesystem::path(source.name).filename().string(),
                   read_trace(source, options.trace, diagnostics),
                   {}};
  messages.print_new(diagnostics);
  Destinations destinations(options);
  report.result = fit_resonances(report.trace, options.fit);
  destinations.write(report, report.result.status != FitStatus::no_resonance);
  for (const auto& [severity, text] : report.result.messages) messages.print({severity, text});
  return report.result.status == FitStatus::trusted ? ExitStatus::success : ExitStatus::untrusted;
}

}  // namespace

ExitStatus perform(const Options& options) {
  using Action = Options::Action;
  return options.action == Action::fit     ? fit(options)
         : options.action == Action::merge ? merge(options)
                                           : solve(options);
}

}  // namespace tlsim
