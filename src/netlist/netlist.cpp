#include "netlist/netlist.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "netlist/commands.hpp"
#include "netlist/language/scope.hpp"
#include "netlist/ready_layouts.hpp"
#include "netlist/skipped_cards.hpp"
#include "support/limits.hpp"
#include "support/text.hpp"

namespace tlsim {
namespace {

using namespace std::string_view_literals;
namespace fs = std::filesystem;

/// Cards of other simulators that would change the result.
constexpr std::array refused_cards{".if"sv,    ".elseif"sv,  ".else"sv, ".endif"sv,
                                   ".alter"sv, ".connect"sv, ".data"sv, ".endl"sv};

constexpr std::array<std::pair<std::string_view, Item::Kind>, 10> structure_cards{
    {{".param", Item::Kind::parameters},
     {".func", Item::Kind::function},
     {".model", Item::Kind::model},
     {".global", Item::Kind::global},
     {".subckt", Item::Kind::subcircuit},
     {".layout", Item::Kind::subcircuit},
     {".for", Item::Kind::loop},
     {".include", Item::Kind::include},
     {".inc", Item::Kind::include},
     {".lib", Item::Kind::include}}};

std::string unknown_card(std::string_view name) {
  std::vector<std::string> known = command_names();
  for (const auto& [card, kind] : structure_cards) known.emplace_back(card);
  known.insert(known.end(), {".ends", ".endfor", ".endlayout", ".end", ".title", ".options"});
  return fmt::format("unknown card '{}'{}", name, suggestion(name, known));
}

std::string_view unquoted(std::string_view text) {
  text = trim(text);
  if (!text.empty() && (text[0] == '"' || text[0] == '\'')) return text.substr(1, text.find(text[0], 1) - 1);
  return trim(text.substr(0, std::min({text.find(';'), text.find(" $"), text.find("\t$")})));
}

void count_siblings(Block& block) {
  std::map<std::string_view, std::size_t> counts;
  const auto name_of = [](const Item& item) {
    const syntax::Field* field = item.kind == Item::Kind::instance ? subcircuit_field(*item.card) : nullptr;
    return field != nullptr ? field->text : std::string_view();
  };
  for (const Item& item : block)
    if (!name_of(item).empty()) ++counts[name_of(item)];
  for (Item& item : block)
    if (!name_of(item).empty()) item.siblings = counts[name_of(item)];
}

}  // namespace

/// Sorts the cards of each file into nested blocks.
class StructureReader {
 public:
  StructureReader(Netlist& netlist, SkippedCards& skipped, DiagnosticLog& diagnostics)
      : netlist_(netlist), skipped_(skipped), diagnostics_(diagnostics) {}

  const Block* read(const Source& source, std::string_view text, const Origin* origin) {
    const Site site{&source, nullptr, origin};
    const std::vector<syntax::Card>& cards = netlist_.cards_.emplace_back(parse(text, site));
    files_.push_back(identity(source.name));
    Block& top = netlist_.blocks_.emplace_back();
    std::vector<OpenBlock> open{{&top, nullptr}};
    for (const syntax::Card& card : cards) {
      if (same_name(card.name, ".end")) {
        check_closer(card, nullptr, site);
        if (&card != &cards.back())
          diagnostics_.report(Severity::warning, site.place((&card + 1)->name),
                              "this and all later cards follow .end, and are ignored", origin);
        break;
      }
      try {
        sort_card(card, site, open);
      } catch (const DiagnosticError& error) {
        for (const Diagnostic& diagnostic : error.diagnostics()) diagnostics_.add(diagnostic);
      }
    }
    for (const auto& [block, opener] : open) {
      count_siblings(*block);
      if (opener != nullptr)
        diagnostics_.report(Severity::error, site.place(opener->name),
                            fmt::format("this {} has no {}", lower(opener->name), closer_of(*opener)),
                            origin);
    }
    files_.pop_back();
    return &top;
  }

 private:
  struct OpenBlock {
    Block* block;
    const syntax::Card* opener;
  };

  static std::string_view closer_of(const syntax::Card& opener) {
    return same_name(opener.name, ".for")      ? ".endfor"
           : same_name(opener.name, ".layout") ? ".endlayout"
                                               : ".ends";
  }

  static fs::path identity(const fs::path& path) {
    std::error_code error;
    const fs::path resolved = fs::weakly_canonical(path, error);
    return error ? path : resolved;
  }

  static std::vector<syntax::Card> parse(std::string_view text, const Site& site) {
    try {
      return syntax::parse_cards(text);
    } catch (const syntax::Fault& fault) {
      site.fail(fault.at, fault.what());
    }
  }

  void sort_card(const syntax::Card& card, const Site& site, std::vector<OpenBlock>& open) {
    Block& block = *open.back().block;
    check_comment(card, site);
    netlist_.gds_files_.add(card, *site.source);
    if (card.name[0] != '.')
      return block.push_back(
          {lower(card.name[0]) == 'x' ? Item::Kind::instance : Item::Kind::element, &card, site.source});
    const std::string name = lower(card.name);
    if (name == ".title") {
      if (files_.size() == 1) netlist_.title_ = trim(card.rest);
    } else if (name == ".ends" || name == ".endfor" || name == ".endlayout") {
      if (open.back().opener == nullptr || closer_of(*open.back().opener) != name)
        site.fail(card.name, fmt::format("this {} closes no {}", name,
                                         name == ".ends" ? ".subckt" : "." + name.substr(4)));
      check_closer(card, open.back().opener, site);
      count_siblings(block);
      open.pop_back();
    } else if (SkippedCards::includes(card)) {
      skipped_.add(card, site);
    } else if (std::ranges::count(command_names(), name) > 0) {
      block.push_back({Item::Kind::command, &card, site.source});
    } else if (const auto* found =
                   std::ranges::find_if(structure_cards, [&](const auto& row) { return row.first == name; });
               found != structure_cards.end()) {
      Item item{found->second, &card, site.source};
      if (item.kind == Item::Kind::include) item.body = include(card, site);
      if (item.kind == Item::Kind::subcircuit || item.kind == Item::Kind::loop) {
        open.push_back({&netlist_.blocks_.emplace_back(), &card});
        item.body = open.back().block;
      }
      block.push_back(item);
    } else if (std::ranges::count(refused_cards, name) > 0) {
      site.fail(card.name, fmt::format("{} is not supported, and to skip it would change the result", name));
    } else {
      site.fail(card.name, unknown_card(card.name));
    }
  }

  /// Warns of anything after .end or .endfor, and of anything but its subcircuit's name after .ends.
  void check_closer(const syntax::Card& card, const syntax::Card* opener, const Site& site) const {
    const bool is_named = !card.fields.empty() && opener != nullptr && !opener->fields.empty() &&
                          same_name(card.fields[0].head(), opener->fields[0].head());
    if (card.fields.size() > (is_named ? 1 : 0))
      diagnostics_.report(Severity::warning, site.place(card.fields[is_named ? 1 : 0].text),
                          fmt::format("this is ignored: {} closes {}", lower(card.name),
                                      opener == nullptr ? "the file"
                                                        : fmt::format("the {} at {}", lower(opener->name),
                                                                      site.place(opener->name).spelled())),
                          site.origin);
  }

  /// PSpice and LTspice start the names of some nodes with a $.
  void check_comment(const syntax::Card& card, const Site& site) const {
    const std::size_t at = card.rest.find('$');
    if (at != std::string_view::npos && at > 0 && card.rest[at - 1] == ' ' && at + 2 < card.rest.size() &&
        is_letter(card.rest[at + 1]) && card.rest[at + 2] == '_' && at < card.rest.find(';'))
      diagnostics_.report(Severity::warning, site.place(card.rest.substr(at)),
                          "this $ starts a comment, and not the name of a node", site.origin);
  }

  static constexpr std::string_view ready_prefix = "tlsim:";

  static Source ready_layout(std::string_view written) {
    std::vector<std::string> names;
    for (const auto& [name, text] : ready_layouts()) {
      if (same_name(name, written.substr(ready_prefix.size())))
        return {std::string(written), std::string(text)};
      names.emplace_back(name);
    }
    throw InputError(fmt::format("there is no ready layout '{}'; there are {}",
                                 written.substr(ready_prefix.size()), listed(names)));
  }

  const Block* include(const syntax::Card& card, const Site& site) {
    if (same_name(card.name, ".lib") && card.fields.size() > 1)
      site.fail(card.name, "sections of a .lib file are not supported; use .include");
    const std::string_view written = unquoted(card.rest);
    if (written.empty()) site.fail(card.name, "a file name must follow");
    if (card.fields.size() > 1 && written.data() != trim(card.rest).data())
      diagnostics_.report(Severity::warning, site.place(card.fields[1].text),
                          "all that follows the name of the file is ignored", site.origin);
    std::string relative(written);
    std::ranges::replace(relative, '\\', '/');
    const fs::path path = (fs::path(site.source->name).parent_path() / relative);
    const fs::path file = identity(path);
    if (std::ranges::count(files_, file) > 0)
      site.fail(written, fmt::format("a cycle of includes: '{}' includes itself", written));
    if (const auto found = included_.find(file); found != included_.end()) return found->second;

    const Source& source = site.blame(written, [&]() -> const Source& {
      limits::nesting.enforce(static_cast<double>(files_.size() + 1));
      std::error_code error;
      if (!fs::exists(path, error) && lower(written).starts_with(ready_prefix))
        return netlist_.sources_.emplace_back(ready_layout(written));
      if (fs::exists(path, error) && !fs::is_regular_file(path, error))
        throw InputError(fmt::format("cannot include '{}': it is not a regular file", written));
      const std::string text = decode_text(read_bytes(path == "-" ? "./-" : path));
      limits::file_size.enforce(static_cast<double>(included_bytes_ += text.size()));
      return netlist_.sources_.emplace_back(Source{path.string(), plain_typography(text)});
    });
    const Origin origin{site.place(card.name), "in the file included here", site.origin};
    return included_[file] = read(source, source.text, &origin);
  }

  Netlist& netlist_;
  SkippedCards& skipped_;
  DiagnosticLog& diagnostics_;
  std::vector<fs::path> files_;  // those being read
  std::map<fs::path, const Block*> included_;
  std::size_t included_bytes_ = 0;
};

Netlist::Netlist(Source source, const std::vector<std::string>& settings, DiagnosticLog& diagnostics) {
  const std::string first_line(trim(std::string_view(source.text).substr(0, source.text.find('\n'))));
  source.text = plain_typography(source.text);
  std::string_view text = sources_.emplace_back(std::move(source)).text;
  if (const std::string_view line = text.substr(0, text.find('\n')); !trim(line).starts_with('.')) {
    title_ = first_line;
    std::vector<syntax::Card> cards = syntax::parse_cards(text.substr(0, line.size()));
    if (!cards.empty() && !cards[0].fault) title_card_ = std::move(cards[0]);
    text.remove_prefix(line.size());
  }
  SkippedCards skipped(diagnostics);
  StructureReader reader(*this, skipped, diagnostics);
  top_ = reader.read(sources_.front(), text, nullptr);
  skipped.note();
  sets_temperature_ = skipped.sets_temperature();

  for (const std::string& setting : settings) {
    const Source& own = sources_.emplace_back(Source{"--set", plain_typography(setting)});
    const std::string_view whole = own.text;
    const std::size_t equals = std::min(whole.find('='), whole.size());
    const std::string_view name = trim(whole.substr(0, equals));
    const std::string_view value = trim(whole.substr(std::min(equals + 1, whole.size())));
    if (name.empty() || value.empty())
      diagnostics.report(Severity::error, {&own, 0}, "--set takes NAME=VALUE");
    else
      settings_.insert_or_assign(lower(name), Setting{&own, name, value});
  }
}

RandomKey Netlist::fingerprint() const {
  RandomKey key(0);
  for (const Source& source : sources_)
    if (source.name != "--set") key = key.with(source.text);
  for (const auto& [name, setting] : settings_) key = key.with(name).with(setting.value);
  return gds_files_.fingerprint(key);
}

const syntax::Field* subcircuit_field(const syntax::Card& card) {
  const syntax::Field* last = nullptr;
  for (const syntax::Field& field : card.fields)
    if (field.key.empty() && !field.head().empty() && !same_name(field.text, "params:")) last = &field;
  return last;
}

}  // namespace tlsim
