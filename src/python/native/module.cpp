#include "binding.hpp"

PYBIND11_MODULE(_native, module) {
  using namespace tlsim::python;
  module.def("version", tlsim::version);
  module.def("parse_value", tlsim::parse_value);
  module.def("available_cores", tlsim::available_cores);
  bind_errors(module);
  bind_series(module);
  bind_layout(module);
  bind_circuit(module);
  bind_requests(module);
  bind_reports(module);
  bind_design(module);
  bind_fit(module);
}
