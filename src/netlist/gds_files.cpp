#include "netlist/gds_files.hpp"

#include <algorithm>

#include "support/text.hpp"

namespace tlsim {

GdsFile::GdsFile(std::filesystem::path path) : path_(std::move(path)) {
  try {
    const std::string bytes = gdsii::read_stream(path_);
    fingerprint_ = fingerprint_.with(bytes);
    library_ = gdsii::naming_file(path_, [&] { return gdsii::read_library(bytes); });
  } catch (const InputError&) {
    fault_ = std::current_exception();
  }
}

std::shared_ptr<const gdsii::Import> GdsFile::shapes(const layout::GdsSelection& selection) const {
  if (fault_) std::rethrow_exception(fault_);
  const std::scoped_lock lock(mutex_);
  if (const auto found = imports_.find(selection); found != imports_.end()) return found->second;
  constexpr std::size_t most_kept = 256;  // a stepped window makes ever new ones
  if (imports_.size() == most_kept) imports_.clear();
  const auto import = std::make_shared<const gdsii::Import>(
      gdsii::naming_file(path_, [&] { return gdsii::import_shapes(library_, selection); }));
  return imports_[selection] = import;
}

void GdsFiles::add(const syntax::Card& card, const Source& source) {
  const auto is_plain = [](const syntax::Field& field) { return field.key.empty(); };
  if (!same_name(card.name, "gds") || std::ranges::count_if(card.fields, is_plain) != 1) return;
  std::string written(std::ranges::find_if(card.fields, is_plain)->text);
  if (written.size() > 1 && written.starts_with('\'') && written.ends_with('\''))
    written = written.substr(1, written.size() - 2);
  std::ranges::replace(written, '\\', '/');
  const std::filesystem::path path = std::filesystem::path(source.name).parent_path() / written;
  std::error_code unresolved;
  const std::filesystem::path identity = std::filesystem::weakly_canonical(path, unresolved);
  const GdsFile* file = &files_.try_emplace(unresolved ? path : identity, path).first->second;
  by_card_[&card] = file;
  in_order_.push_back(file);
}

RandomKey GdsFiles::fingerprint(RandomKey key) const {
  for (const GdsFile* file : in_order_) key = key.with(file->fingerprint());
  return key;
}

}  // namespace tlsim
