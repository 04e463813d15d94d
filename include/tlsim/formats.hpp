#pragma once

#include <filesystem>
#include <functional>
#include <span>

#include "tlsim/fit.hpp"
#include "tlsim/study.hpp"

// Results as tables, files and pictures.
namespace tlsim {

enum class Format {
  text,
  json,
  csv,
  touchstone,      ///< version 1, or version 2 if the ports' impedances differ
  touchstone_two,  ///< always version 2
  svg,
  html,           ///< one page that works offline
  html_fragment,  ///< tables and pictures without a script, for a notebook
  /// GDSII, with a cell for each layout at each step, as tuned and without scatter. Writing it throws
  /// SolverError if a step failed or missed its tuning.
  gds
};

/// By the extension: .sNp, .ts, .csv, .json, .svg, .html or .gds. Throws InputError for another.
Format format_of(const std::filesystem::path& file);

/// Throws InputError unless Touchstone can hold so many sweeps and ports, in a file of this name if it is
/// given.
void require_touchstone_fits(std::size_t sweeps, std::size_t ports, const std::filesystem::path& file = {});

/// Takes the text piece by piece and in order, though not always on the calling thread.
using Sink = std::function<void(std::string_view)>;

struct WriteOptions {
  unsigned threads = available_cores();
  std::size_t plot_width = 0;  ///< in characters, of a plot of each sweep in the text; zero for none
  bool hint_at_files =
      false;  ///< whether the text says that the program's -o saves what a summary leaves out
};

/// Throws InputError, before it writes anything, if the format cannot hold this report.
void write(const Report& report, Format format, const Sink& sink, const WriteOptions& options = {});
void write(const FitReport& report, Format format, const Sink& sink, const WriteOptions& options = {});
void write(const FitBatch& batch, Format format, const Sink& sink, const WriteOptions& options = {});

/// Reads the JSON of a shard, from this release or any earlier one. Throws InputError for anything else.
Report read_shard(const std::filesystem::path& file);

/// Is shown a report as a tree, with the names of its JSON. So a writer or a binding to another language
/// serves every analysis without knowing any.
class FieldVisitor {
 public:
  virtual ~FieldVisitor() = default;

  /// In a record, a name comes before each value.
  virtual void begin_record() = 0;
  virtual void name(std::string_view name) = 0;
  virtual void end_record() = 0;
  virtual void begin_list() = 0;
  virtual void end_list() = 0;

  virtual void none() = 0;
  virtual void boolean(bool value) = 0;
  virtual void integer(std::size_t value) = 0;
  virtual void number(double value) = 0;
  virtual void complex(Complex value) = 0;
  virtual void text(std::string_view value) = 0;
  /// The last index runs fastest. The values last only for the call.
  virtual void array(std::span<const double> values, std::span<const std::size_t> shape) = 0;
  virtual void array(std::span<const Complex> values, std::span<const std::size_t> shape) = 0;
};

void visit_fields(const Report& report, FieldVisitor& visitor);
void visit_fields(const FitReport& report, FieldVisitor& visitor);
void visit_fields(const FitBatch& batch, FieldVisitor& visitor);

}  // namespace tlsim
