// The cards between .layout and .endlayout. Angles are in degrees.
#include "netlist/layout_cards.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <utility>

#include "fields/layout/layout_solver.hpp"
#include "support/text.hpp"

namespace tlsim {
namespace {

using layout::Part;

const Quantity coordinate{Range::any, Dimension::width};
const Quantity extent{Range::positive, Dimension::width};
constexpr double radians_per_degree = pi / 180;

double plain_value(const Card& card, const Field& field, const Series& value) {
  if (value.varies())
    card.fail(
        field,
        "a layout's fields are solved numerically, so .expand has no series in its dimensions; use .step");
  return value.real();
}

double value_of(const Card& card, const Field& field, std::string_view what, Quantity quantity) {
  return plain_value(card, field, card.number(field, what, quantity));
}

double required_value(const Card& card, std::string_view key, Quantity quantity = extent) {
  return value_of(card, card.one_of({key}), key, quantity);
}

std::optional<double> optional_value(const Card& card, std::string_view key, Quantity quantity = extent) {
  return card.find(key) != nullptr ? std::optional(required_value(card, key, quantity)) : std::nullopt;
}

/// `count` is 0 for any even number from 6. `form` shows the list, for the message.
std::vector<double> coordinates(const Card& card, const Field& field, std::size_t count,
                                std::string_view form) {
  std::vector<double> values;
  for (const Series& value : card.list(field, coordinate)) values.push_back(plain_value(card, field, value));
  if (count > 0 ? values.size() != count : values.size() < 6 || values.size() % 2 != 0)
    card.fail(field,
              fmt::format("this has {} number(s); write {}={}", values.size(), lower(field.key), form));
  return values;
}

layout::Point point_in(const Card& card, const Field& field) {
  const std::vector<double> xy = coordinates(card, field, 2, "[x y]");
  return {xy[0], xy[1]};
}

class LayoutReader {
 public:
  explicit LayoutReader(const Instance& instance) : instance_(instance) {
    layout.nodes = instance.pin_names.size();
  }

  void read(const Card& card, const Statement& statement) {
    using Read = void (LayoutReader::*)(const Card&);
    constexpr std::array<std::pair<std::string_view, Read>, 12> readers{
        {{"substrate", &LayoutReader::read_substrate},
         {"tolerance", &LayoutReader::read_tolerance},
         {"path", &LayoutReader::read_path},
         {"straight", &LayoutReader::read_straight},
         {"left", &LayoutReader::read_arc},
         {"right", &LayoutReader::read_arc},
         {"meander", &LayoutReader::read_meander},
         {"bridge", &LayoutReader::read_bridge},
         {"end", &LayoutReader::read_end},
         {"metal", &LayoutReader::read_shape},
         {"etch", &LayoutReader::read_shape},
         {"pin", &LayoutReader::read_pin}}};
    current_ = &statement;
    std::vector<std::string> names;
    for (const auto& [name, reader] : readers) {
      if (same_name(name, card.name())) return (this->*reader)(card);
      names.emplace_back(name);
    }
    const std::string hint = suggestion(card.name(), names);
    card.fail(fmt::format("'{}' cannot stand in a layout{}", card.name(),
                          hint.empty() ? ", whose cards are " + listed(names) : hint));
  }

  /// Throws layout::LayoutError for what is missing.
  void finish() const {
    if (in_path_)
      throw layout::LayoutError("this path has no 'end' card", {Part::Kind::path, layout.paths.size() - 1});
    if (!has({Part::Kind::substrate}))
      throw layout::LayoutError("this layout needs a card such as 'substrate eps_r=11.45'", {});
  }

  /// The card that drew a part, or else the layout's own.
  const Statement& statement_of(const Part& part) const {
    const auto found = std::ranges::find(parts_, part, &Drawn::part);
    return found != parts_.end() ? *found->statement : instance_.header.value();
  }

  Layout layout;

 private:
  struct Drawn {
    Part part;
    const Statement* statement;
  };

  bool has(const Part& part) const { return std::ranges::count(parts_, part, &Drawn::part) > 0; }
  void record(const Part& part) { parts_.push_back({part, current_}); }

  void read_substrate(const Card& card) {
    if (has({Part::Kind::substrate})) card.fail("this layout already has a substrate");
    record({Part::Kind::substrate});
    card.forbid({"lid", "lid_eps_r", "lk"}, "in a layout, whose metal is perfect and has no chip above it");
    card.allow_keys({"eps_r", "tand", "h", "back"});
    card.expect_plain(0, 0, "only key=value", "substrate eps_r=11.45");
    const Field* back = card.find("back");
    layout.substrate = {
        .eps_r = required_value(card, "eps_r", Range::positive),
        .tand = optional_value(card, "tand", Range::non_negative).value_or(0),
        .h = optional_value(card, "h", {Range::positive, Dimension::thickness}),
        .back = back != nullptr && card.choice(*back, {"air", "metal"}) == 1 ? Backing::metal : Backing::air};
  }

  void read_tolerance(const Card& card) {
    if (std::exchange(has_tolerance_, true)) card.fail("this layout already has a tolerance");
    card.allow_keys({});
    card.expect_plain(1, 1, "a relative error", "tolerance 0.001");
    layout.tolerance = value_of(card, *card.plain()[0], "the tolerance", Range::positive);
    require(Range::below_one_in_size, "the tolerance", layout.tolerance);
  }

  std::size_t node_in(const Card& card, const Field& field, std::string_view alternatives) const {
    const std::string name = card.word(field);
    const std::vector<std::string>& names = instance_.pin_names;
    const auto found =
        std::ranges::find_if(names, [&](const std::string& each) { return same_name(each, name); });
    if (found == names.end())
      card.fail(field, fmt::format("'{}' is no node of this layout{}{}", name, alternatives,
                                   suggestion(name, names)));
    return static_cast<std::size_t>(found - names.begin());
  }

  layout::End end_in(const Card& card) const {
    const std::string word = lower(card.word(*card.plain()[0]));
    if (word != "open") card.forbid({"gap"}, "unless the end is open");
    const bool is_keyword = word == "open" || word == "short" || word == "join";
    if (is_keyword && instance_.pins.contains(word))
      card.fail(*card.plain()[0], fmt::format("'{}' is a kind of end, so give the node another name", word));
    if (word == "open") return layout::Open{optional_value(card, "gap")};
    if (word == "short") return layout::Short{};
    if (word == "join") return layout::Join{};
    return layout::Cut{node_in(card, *card.plain()[0], ", and not short, open or join")};
  }

  void read_path(const Card& card) {
    const bool interrupts = std::exchange(in_path_, true);
    record({Part::Kind::path, layout.paths.size()});
    layout::Path& path = layout.paths.emplace_back();
    if (interrupts) card.fail("the path before this one has no 'end' card");
    card.allow_keys({"at", "dir", "w", "s", "bridges", "gap"});
    card.expect_plain(1, 1, "its start: a node, short, open or join", "path in at=[0 0] dir=0 w=10um s=6um");
    path = {.start = end_in(card),
            .at = point_in(card, card.one_of({"at"})),
            .direction = radians_per_degree * required_value(card, "dir", Range::any),
            .w = required_value(card, "w"),
            .s = required_value(card, "s"),
            .bridge_spacing = optional_value(card, "bridges")};
  }

  layout::Path& open_path(const Card& card) {
    if (!in_path_) card.fail(fmt::format("'{}' belongs between a 'path' card and its 'end'", card.name()));
    return layout.paths.back();
  }

  void add_step(const Card& card, const layout::Step& step) {
    std::vector<layout::Step>& steps = open_path(card).steps;
    record({Part::Kind::path_step, layout.paths.size() - 1, steps.size()});
    steps.push_back(step);
  }

  void read_straight(const Card& card) {
    card.allow_keys({});
    card.expect_plain(1, 1, "a length", "straight 100um");
    add_step(card, layout::Straight{value_of(card, *card.plain()[0], "the length",
                                             {Range::non_negative, Dimension::width})});
  }

  void read_arc(const Card& card) {
    card.allow_keys({"r"});
    card.expect_plain(1, 1, "an angle in degrees", lower(card.name()) + " 90 r=50um");
    const double angle =
        radians_per_degree * value_of(card, *card.plain()[0], "the angle", Range::non_negative);
    add_step(card, layout::Arc{same_name(card.name(), "left") ? angle : -angle, required_value(card, "r")});
  }

  void read_meander(const Card& card) {
    card.allow_keys({"len", "width", "r"});
    card.expect_plain(0, 0, "only key=value", "meander len=4mm width=400um r=50um");
    add_step(card, layout::Meander{required_value(card, "len", {Range::positive, Dimension::thickness}),
                                   required_value(card, "width"), required_value(card, "r")});
  }

  void read_bridge(const Card& card) {
    card.allow_keys({});
    card.expect_plain(0, 0, "nothing more", "bridge");
    add_step(card, layout::Bridge{});
  }

  void read_end(const Card& card) {
    layout::Path& path = open_path(card);
    in_path_ = false;
    record({Part::Kind::path_finish, layout.paths.size() - 1});
    card.allow_keys({"gap"});
    card.expect_plain(1, 1, "a node, short, open or join", "end open");
    path.finish = end_in(card);
  }

  void read_shape(const Card& card) {
    const bool is_metal = same_name(card.name(), "metal");
    card.allow_keys({"rect", "circle", "polygon", "gap"});
    if (!is_metal) card.forbid({"gap"}, "on a shape that is etched");
    card.expect_plain(0, 0, "only key=value", lower(card.name()) + " rect=[x0 y0 x1 y1]");
    layout::Shape shape{.layer = is_metal ? layout::Layer::metal : layout::Layer::etch,
                        .gap = optional_value(card, "gap")};
    const Field& field = card.one_of({"rect", "circle", "polygon"});
    if (same_name(field.key, "rect")) {
      const std::vector<double> v = coordinates(card, field, 4, "[x0 y0 x1 y1]");
      shape.figure = layout::Rectangle{{v[0], v[1]}, {v[2], v[3]}};
    } else if (same_name(field.key, "circle")) {
      const std::vector<double> v = coordinates(card, field, 3, "[x y r]");
      shape.figure = layout::Circle{{v[0], v[1]}, v[2]};
    } else {
      const std::vector<double> v = coordinates(card, field, 0, "[x y x y x y …]");
      auto& polygon = shape.figure.emplace<layout::Polygon>();
      for (std::size_t k = 0; k < v.size(); k += 2) polygon.vertices.push_back({v[k], v[k + 1]});
    }
    record({Part::Kind::shape, layout.shapes.size()});
    layout.shapes.push_back(std::move(shape));
  }

  void read_pin(const Card& card) {
    card.allow_keys({"at", "to"});
    card.expect_plain(1, 1, "a node", "pin NODE at=[x y]");
    layout::Pin pin{node_in(card, *card.plain()[0], ""), point_in(card, card.one_of({"at"}))};
    if (const Field* to = card.find("to")) pin.to = point_in(card, *to);
    record({Part::Kind::pin, layout.pins.size()});
    layout.pins.push_back(pin);
  }

  const Instance& instance_;
  const Statement* current_ = nullptr;
  std::vector<Drawn> parts_;
  bool in_path_ = false;
  bool has_tolerance_ = false;
};

}  // namespace

Layout read_layout(const Instance& instance, Evaluator& evaluator, DiagnosticLog& diagnostics,
                   std::vector<Layout>& checked) {
  LayoutReader reader(instance);
  std::size_t cards_read = 0;
  for (const Statement& statement : instance.drawing) {
    collecting(diagnostics, statement, [&] {
      Card card(*statement.item->card, statement.site(), evaluator);
      card.count_as(static_cast<std::size_t>(&statement - instance.drawing.data()));
      reader.read(card, statement);
      ++cards_read;
    });
  }
  if (cards_read < instance.drawing.size()) throw AlreadyReported();
  try {
    reader.finish();
    if (std::ranges::count(checked, reader.layout) == 0) {
      layout::outline(reader.layout);
      checked.push_back(reader.layout);
    }
  } catch (const layout::LayoutError& error) {
    const auto report = [&](Severity severity, const Part& part, const std::string& text) {
      const Statement& statement = reader.statement_of(part);
      diagnostics.report(severity, statement.site().place(statement.item->card->name), text,
                         statement.origin);
    };
    const bool names_node = error.part.kind == Part::Kind::node;
    report(Severity::error, error.part,
           names_node ? fmt::format("node '{}': {}", instance.pin_names.at(error.part.index), error.what())
                      : error.what());
    if (error.other) report(Severity::note, *error.other, "this is the other part");
    throw AlreadyReported();
  }
  return std::move(reader.layout);
}

}  // namespace tlsim
