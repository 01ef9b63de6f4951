#include "bindings.hpp"

PYBIND11_MODULE(_core, module) {
  using namespace subgrad;
  module.attr("simd") = kernels().name;
  pybind11::list supported;
  for (const Kernels* table : supported_kernels()) supported.append(table->name);
  module.attr("supported_simd") = supported;

  python::bind_arrays(module);
  python::bind_domains(module);
  python::bind_problem(module);
  python::bind_oracles(module);
  python::bind_losses(module);
  python::bind_operator_rows(module);
  python::bind_remote_rows(module);
  python::bind_result(module);
  python::bind_solve(module);
}
