// Exceptions in both directions.
#include "binding.hpp"

namespace tlsim::python {
namespace {

template <class Error>
struct Raised : Error {
  explicit Raised(const py::error_already_set& error)
      : Error(py::str(error.value()).cast<std::string>()), original(error) {}
  py::error_already_set original;
};

py::object error_class(const char* name) { return py::module_::import("tlsim.errors").attr(name); }

template <class Error>
void raise_as(const char* name, const Error& error) {
  if (const auto* raised = dynamic_cast<const Raised<Error>*>(&error))
    return PyErr_SetObject(raised->original.type().ptr(), raised->original.value().ptr());
  PyErr_SetObject(error_class(name).ptr(), text_of(error.what()).attr("rstrip")().ptr());
}

}  // namespace

void throw_to_library(const py::error_already_set& error) {
  if (error.trace()) PyException_SetTraceback(error.value().ptr(), error.trace().ptr());
  if (error.matches(error_class("InputError"))) throw Raised<InputError>(error);
  if (error.matches(error_class("SolverError"))) throw Raised<SolverError>(error);
  throw error;
}

void bind_errors(py::module_& /*module*/) {
  py::register_local_exception_translator([](std::exception_ptr thrown) {
    try {
      std::rethrow_exception(std::move(thrown));
    } catch (const InputError& error) {
      raise_as("InputError", error);
    } catch (const SolverError& error) {
      raise_as("SolverError", error);
    }
  });
}

}  // namespace tlsim::python
