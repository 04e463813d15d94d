#include <fmt/core.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "formats/json_schema.hpp"
#include "formats/writers.hpp"
#include "support/limits.hpp"

namespace tlsim {
namespace {

using Json = nlohmann::ordered_json;

void expect(bool condition, const char* what) {
  if (!condition) throw InputError(what);
}

/// The writers index one list by the length of another, so a file must be consistent before they see it.
void check_sizes(const SweepResult& x, std::size_t ports) {
  expect(!x.f.empty() && ports > 0 && x.s.size == ports && x.s.values.size() == x.f.size() * ports * ports,
         "a sweep has the wrong size");
}
void check_sizes(const PolesResult& x, std::size_t ports) {
  for (const Pole& pole : x.poles)
    expect(pole.port_linewidths.size() == ports && pole.f > 0 && std::isfinite(pole.f),
           "a pole is not whole");
}
void check_sizes(const KerrResult& x, std::size_t ports) {
  check_sizes(x.modes, ports);
  const std::size_t modes = x.modes.poles.size();
  expect(x.participation.size() == modes && x.lifetimes.size() == modes && x.chi.size() == modes && x.f_dressed.size() == modes && x.chi_dressed.size() == modes,
         "a Kerr table has the wrong size");
  for (const auto& row : x.participation)
    expect(row.size() == x.junctions.size(), "a Kerr table has the wrong size");
}
void check_sizes(const MatrixResult& x, std::size_t /*ports*/) {
  for (const auto& entry : x.entries)
    expect(entry.row < x.equations.size() && entry.column < x.unknowns.size(), "an entry lies outside M");
}
void check_sizes(const CrossSectionResult& x, std::size_t /*ports*/) {
  for (const std::size_t size :
       {x.c.size(), x.z.size(), x.kappa.size(), x.mode_impedances.size(), x.mode_eps_eff.size(),
        x.kinetic_fraction ? x.kinetic_fraction->size() : x.l.size()})
    expect(size == x.l.size() && size > 0, "a cross-section has the wrong size");
  if (!x.geometry) return;
  const std::size_t widths = x.geometry->widths.size();
  expect(widths % 2 == 1 && (x.geometry->wiring.empty() || x.geometry->wiring.size() == widths / 2),
         "a geometry has the wrong size");
}
void check_sizes(const AcResult& x, std::size_t /*ports*/) {
  for (const auto& curve : x.values)
    expect(!x.f.empty() &&
               std::visit([](const auto& values) { return values.size(); }, curve.values) == x.f.size(),
           "a curve has the wrong size");
}
void check_sizes(const auto& /*x*/, std::size_t /*ports*/) {}

class JsonReader {
 public:
  explicit JsonReader(const Json& object) : object_(object) {}

  template <class T>
  void operator()(const char* name, T& member) const {
    read(object_.at(name), member);
  }
  template <class T>
  void if_any(const char* name, T& member) const {
    if (object_.contains(name)) (*this)(name, member);
  }

 private:
  static void read(const Json& json, double& x) { x = json.is_null() ? infinity : json.get<double>(); }
  static void read(const Json& json, Complex& z) { z = {json.at(0).get<double>(), json.at(1).get<double>()}; }
  static void read(const Json& json, std::string& text) { text = json.get<std::string>(); }
  template <class T>
  static void read(const Json& json, std::optional<T>& x) {
    if (!json.is_null()) read(json, x.emplace());
  }
  template <class T>
  static void read(const Json& json, std::vector<T>& items) {
    expect(json.is_array(), "a list is missing");
    for (const Json& item : json) read(item, items.emplace_back());
  }
  static void read(const Json& json, std::vector<NamedValue>& named) {
    for (const auto& item : json.items()) named.push_back({item.key(), item.value().get<double>()});
  }
  static void read(const Json& json, std::vector<AcResult::Curve>& curves) {
    for (const auto& item : json.items()) {
      auto& values = curves.emplace_back(AcResult::Curve{item.key(), {}}).values;
      item.value().at(0).is_array() ? read(item.value(), values.emplace<0>())
                                    : read(item.value(), values.emplace<1>());
    }
  }
  /// Appends the rows of a square matrix.
  template <class T>
  static void read_square(const Json& json, std::vector<T>& entries) {
    for (const Json& row : json) {
      expect(row.size() == json.size(), "a matrix is not square");
      read(row, entries);
    }
  }
  static void read(const Json& json, Matrix<double>& matrix) {
    std::vector<double> entries;
    read_square(json, entries);
    matrix = Matrix<double>(json.size());
    matrix.entries() = std::move(entries);
  }
  static void read(const Json& json, MatrixSequence& s) {
    s.size = json.at(0).size();
    for (const Json& matrix : json) read_square(matrix, s.values);
  }
  static void read(const Json& json, MatrixResult::Entry& entry) {
    read(json.at(0), entry.row);
    read(json.at(1), entry.column);
    entry.value = {json.at(2).get<double>(), json.at(3).get<double>()};
  }
  /// A dressed value that is null is unknown, and so are all of them in a shard of version 0.1.
  static void read(Json json, KerrResult& x) {
    const Json nulls(json.at("chi").size(), nullptr);
    json.emplace("f_dressed", Json(nulls));
    json.emplace("chi_dressed", Json(nulls.size(), nulls));
    const JsonReader reader(json);
    fields(reader, x);
    for (std::vector<double>* values : {&x.f_dressed, &x.chi_dressed.entries()})
      std::ranges::replace(*values, infinity, std::nan(""));
  }
  template <std::size_t alternative = 0>
  static void read_result(const Json& json, const std::string& kind, Result& result) {
    using Kind = std::variant_alternative_t<alternative, Result>;
    if constexpr (Is<Kind, NoResult>) {
      expect(json.contains("failed"), "an analysis is of an unknown kind");
      result = NoResult{kind};
    } else if (kind == Kind::kind && !json.contains("failed")) {
      read(json, result.emplace<Kind>());
    } else {
      read_result<alternative + 1>(json, kind, result);
    }
  }
  static void read(const Json& json, Analysis& analysis) {
    read_result(json, json.at("kind").get<std::string>(), analysis.result);
    JsonReader(json).if_any("remarks", analysis.remarks);
  }
  template <class T>
  static void read(const Json& json, T& x) {
    if constexpr (std::is_enum_v<T>) {
      const auto names = enum_names(x);
      const auto found = std::ranges::find(names, json.get<std::string>());
      expect(found != names.end(), "a keyword is unknown");
      x = static_cast<T>(found - names.begin());
    } else if constexpr (std::is_integral_v<T>) {
      expect(json.is_number_unsigned() || json.is_boolean(), "a count is no whole number");
      x = json.get<T>();
    } else {
      const JsonReader reader(json);
      fields(reader, x);
    }
    if constexpr (Is<T, Run>)
      for (const Analysis& analysis : x.analyses)
        std::visit([&](const auto& result) { check_sizes(result, x.ports.size()); }, analysis.result);
  }

  const Json& object_;
};

}  // namespace

Report read_shard(const Source& source) {
  const auto shallow = [](int depth, Json::parse_event_t /*event*/, Json& /*value*/) {
    limits::nesting.enforce(depth);
    return true;
  };
  try {
    const Json json = Json::parse(source.text, shallow);
    if (!json.is_object() || !json.contains("shard")) throw InputError("it was not written with --shard K/N");
    const Json& format = json.at("shard").at("format");
    if (format != Shard::current_format)
      throw InputError(fmt::format("its format, {}, needs a newer tlsim", format.dump()));
    Report report;
    const JsonReader reader(json);
    fields(reader, report);
    return report;
  } catch (const Json::parse_error& error) {
    throw DiagnosticError({&source, std::clamp<std::size_t>(error.byte, 1, source.text.size() + 1) - 1},
                          "this is no whole JSON file; was its job cut short?");
  } catch (const Json::exception& error) {
    throw InputError(fmt::format("'{}' is no valid shard: {}", source.name, error.what()));
  } catch (const InputError& error) {
    throw InputError(fmt::format("'{}' is no valid shard: {}", source.name, error.what()));
  }
}

}  // namespace tlsim
