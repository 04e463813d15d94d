#include "binding.hpp"

namespace tlsim::python {
namespace {

py::object copied_array(std::span<const std::byte> bytes, std::span<const std::size_t> shape,
                        const char* type) {
  static py::handle ndarray;  // guarded by the GIL, which an import inside an initializer could give up
  if (!ndarray) ndarray = py::object(py::module_::import("numpy").attr("ndarray")).release();
  py::list sizes;
  for (const std::size_t size : shape) sizes.append(size);
  return ndarray(sizes, type, py::bytearray(reinterpret_cast<const char*>(bytes.data()), bytes.size()));
}

}  // namespace

py::str text_of(std::string_view text) {
  PyObject* decoded = PyUnicode_DecodeUTF8(text.data(), std::ssize(text), "replace");
  if (decoded == nullptr) throw py::error_already_set();
  return py::reinterpret_steal<py::str>(decoded);
}

py::list remarks_of(const Diagnostics& remarks) {
  py::list all;
  for (const Diagnostic& remark : remarks) {
    const char* severity = remark.severity == Severity::error     ? "error"
                           : remark.severity == Severity::warning ? "warning"
                                                                  : "note";
    all.append(py::make_tuple(severity, text_of(remark.text), text_of(remark.rendered())));
  }
  return all;
}

py::dict dict_of(const std::vector<NamedValue>& values) {
  py::dict all;
  for (const auto& [name, value] : values) all[text_of(name)] = value;
  return all;
}

py::object array_of(std::span<const double> values, std::span<const std::size_t> shape) {
  return copied_array(std::as_bytes(values), shape, "float64");
}

py::object array_of(std::span<const Complex> values, std::span<const std::size_t> shape) {
  return copied_array(std::as_bytes(values), shape, "complex128");
}

std::vector<NamedValue> named(const NamedValues& values) {
  std::vector<NamedValue> all;
  for (const auto& [name, value] : values) all.push_back({name, value});
  return all;
}

std::size_t place_among(std::initializer_list<std::string_view> words, std::string_view what,
                        std::string_view word) {
  if (const auto* found = std::ranges::find(words, word); found != words.end())
    return static_cast<std::size_t>(found - words.begin());
  std::string message = std::string(what) + " must be one of ";
  for (const std::string_view each : words) message.append("'").append(each).append("', ");
  throw InputError(message.append("and not '").append(word).append("'"));
}

}  // namespace tlsim::python
