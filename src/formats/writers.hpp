#pragma once

#include "report/table.hpp"
#include "tlsim/formats.hpp"

// The writers for programs.
namespace tlsim {

std::unique_ptr<FieldVisitor> json_writer(const Sink& sink, unsigned threads);
/// Several tables make one, with the columns of all and a first column that names each row's table.
void write_csv(std::vector<Table> tables, const Sink& sink, unsigned threads);
/// The format is touchstone or touchstone_two.
void write_touchstone(const Report& report, Format format, const Sink& sink, unsigned threads);
void write_mask(const Report& report, const Sink& sink);

}  // namespace tlsim
