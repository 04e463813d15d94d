// Series as a Python number.
#include "binding.hpp"

namespace tlsim::python {
namespace {

/// For a comparison. With a tie, the branch taken at the base would not hold beside it.
double difference(const Series& a, const Series& b) {
  if (a.value() == b.value())
    throw InputError(
        "a comparison or abs() changes its outcome at the base of the expansion, so there is no Taylor "
        "series");
  return a.real() - b.real();
}

}  // namespace

Series series_of(py::handle number) {
  if (py::isinstance<Series>(number)) return number.cast<Series>();
  const Py_complex value = PyComplex_AsCComplex(number.ptr());
  if (PyErr_Occurred() != nullptr) throw py::error_already_set();
  return Complex(value.real, value.imag);
}

py::object number_of(const Series& value) {
  if (value.varies()) return py::cast(value);
  if (value.value().imag() == 0) return py::float_(value.real());
  return py::reinterpret_steal<py::object>(PyComplex_FromDoubles(value.real(), value.value().imag()));
}

void bind_series(py::module_& module) {
  py::class_<Series> series(module, "Series", R"(A number that carries its Taylor series.

Under Design.expand, a design's function gets one for each parameter of the expansion. Compute with it as
with a float, and with numpy.sqrt, exp, log, sin and cos. Comparisons use its base value.)");
  series.attr("__module__") = "tlsim";
  using Binary = py::object (*)(const Series&, const Series&);
  const auto method = [&](const std::string& name, Binary operation, bool reflected = false) {
    series.def(name.c_str(), [=](const Series& self, py::handle other) -> py::object {
      // Among others for an array, which then applies the operation to each entry.
      if (PyNumber_Check(other.ptr()) == 0 || PySequence_Check(other.ptr()) != 0)
        return py::reinterpret_borrow<py::object>(Py_NotImplemented);
      return reflected ? operation(series_of(other), self) : operation(self, series_of(other));
    });
  };
  const auto arithmetic = [&](const std::string& name, Binary operation) {
    method("__" + name + "__", operation);
    method("__r" + name + "__", operation, true);
  };
  using S = const Series&;
  arithmetic("add", [](S a, S b) { return number_of(a + b); });
  arithmetic("sub", [](S a, S b) { return number_of(a - b); });
  arithmetic("mul", [](S a, S b) { return number_of(a * b); });
  arithmetic("truediv", [](S a, S b) { return number_of(a / b); });
  arithmetic("pow", [](S a, S b) {
    return number_of(b.varies() || b.value().imag() != 0 ? exp(b * log(a)) : pow(a, b.real()));
  });
  method("__lt__", [](S a, S b) -> py::object { return py::bool_(difference(a, b) < 0); });
  method("__le__", [](S a, S b) -> py::object { return py::bool_(difference(a, b) <= 0); });
  method("__gt__", [](S a, S b) -> py::object { return py::bool_(difference(a, b) > 0); });
  method("__ge__", [](S a, S b) -> py::object { return py::bool_(difference(a, b) >= 0); });
  method("__eq__", [](S a, S b) -> py::object { return py::bool_(difference(a, b) == 0); });

  // NumPy's functions of these names call the method.
  const auto function = [&](const char* name, Series (*of)(S)) {
    series.def(name, [of](S x) { return number_of(of(x)); });
  };
  function("sqrt", sqrt);
  function("exp", exp);
  function("log", log);
  function("sin", sin);
  function("cos", cos);
  function("__pos__", [](S x) { return x; });
  function("__neg__", [](S x) { return -x; });
  function("__abs__", [](S x) { return difference(x, 0.0) < 0 ? -x : x; });
  series.def("__bool__", [](S x) { return difference(x, 0.0) != 0; });
  series.def("__repr__", [](S x) { return py::str("<Series about {}>").format(number_of(x.value())); });
  series.def("__float__", [](S) -> double {
    throw py::type_error(
        "this value carries the Taylor series of an expansion, which a float would lose. Use numpy.sqrt, "
        "exp, "
        "log, sin or cos in place of those of math. The dimensions of a layout can be stepped, but not "
        "expanded");
  });
}

}  // namespace tlsim::python
