#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "fit/fit.hpp"
#include "study/report.hpp"

namespace tlsim {

enum class ExitStatus { success = 0, untrusted = 1, bad_input = 2 };

enum class Format { text, json, csv, touchstone, touchstone_two, svg, html };

struct OutputRequest {
  std::filesystem::path path;
  Format format;
  std::optional<std::size_t> ports;  ///< the N of .sNp
};

struct Options {
  enum class Action { solve, fit, merge };
  Action action = Action::solve;
  std::vector<std::string> inputs;
  std::vector<OutputRequest> outputs;
  std::optional<Format> format;  ///< of standard output, which gets nothing without one
  unsigned threads = 1;
  bool quiet = false;

  std::vector<std::string> settings;
  bool check_only = false;
  std::optional<Shard> shard;

  TraceOptions trace;
  FitOptions fit;
};

/// Gives nothing if the command line asked for the help or the version, which it has then printed. Throws
/// InputError for a bad one.
std::optional<Options> read_options(int count, const char* const* arguments);

}  // namespace tlsim
