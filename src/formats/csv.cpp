#include <map>

#include "formats/sink.hpp"
#include "formats/writers.hpp"
#include "support/text.hpp"

namespace tlsim {
namespace {

/// A spreadsheet runs a cell that starts with one of = + - @. An apostrophe in front keeps it text.
void append_text(std::string& line, std::string_view raw) {
  std::string text = printable(raw);
  if (const std::string_view start = trim(text);
      !start.empty() && std::string_view("=+-@").find(start[0]) != std::string_view::npos)
    text.insert(0, "'");
  if (text.find_first_of(",;\"") == std::string::npos) return void(line += text);
  line += '"';
  for (const char c : text) line.append(c == '"' ? 2 : 1, c);
  line += '"';
}

}  // namespace

void write_csv(std::vector<Table> tables, const Sink& sink, unsigned threads) {
  std::vector<std::string> keys;
  if (tables.size() > 1) keys.emplace_back("analysis");
  const std::size_t first_place = keys.size();
  NameUnion names;
  std::vector<std::vector<std::size_t>> places;  // of each table's columns
  for (const Table& table : tables) {
    names.begin_list();
    places.emplace_back();
    for (const Column& column : table.columns) {
      places.back().push_back(column.key.empty() ? SIZE_MAX : first_place + names.place_of(column.key));
      if (places.back().back() == keys.size())  // a parameter may be named like a result
        keys.push_back(names.is_repeated(column.key) ? table.kind + "_" + column.key : column.key);
    }
  }
  std::string header;
  for (const std::string& key : keys) append_text(header += header.empty() ? "" : ",", key);
  sink(header + '\n');

  std::map<std::string, int> seen;
  for (std::size_t k = 0; k < tables.size(); ++k) {
    const int repeat = ++seen[tables[k].kind];
    const TableCell name = repeat > 1 ? tables[k].kind + std::to_string(repeat) : tables[k].kind;
    write_rows(sink, tables[k].rows, keys.size(), threads, [&](std::string& line, std::size_t number) {
      const TableRow row = tables[k].row(number);
      std::vector<const TableCell*> cells(keys.size());
      if (tables.size() > 1) cells[0] = &name;
      for (std::size_t column = 0; column < row.size(); ++column)
        if (places[k][column] != SIZE_MAX) cells[places[k][column]] = &row[column];
      for (std::size_t column = 0; column < cells.size(); ++column) {
        if (column > 0) line += ',';
        if (const auto* value = std::get_if<double>(cells[column])) append_number(line, *value);
        if (const auto* text = std::get_if<std::string>(cells[column])) append_text(line, *text);
      }
      line += '\n';
    });
  }
}

}  // namespace tlsim
