// What the files of the extension module share. The Python package has checked all input, and
// keeps every array alive and in place for as long as a solve views it.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "subgrad/subgrad.hpp"

namespace subgrad::python {

namespace py = pybind11;

// Converts a copy where it must, so it is never viewed beyond one call.
using Array = py::array_t<double, py::array::c_style>;

inline View view(const Array& array) { return {array.data(), static_cast<size_t>(array.size())}; }
inline Vector to_vector(const Array& array) { return {array.data(), array.data() + array.size()}; }

// On the path of every call of a Python oracle, where pybind11's own constructor costs twice this.
inline Array to_array(View values) {
  const auto& numpy = py::detail::npy_api::get();
  Py_intptr_t size = std::ssize(values);
  PyObject* made =
      numpy.PyArray_NewFromDescr_(numpy.PyArray_Type_, py::dtype::of<double>().release().ptr(), 1,
                                  &size, nullptr, nullptr, 0, nullptr);
  if (!made) throw py::error_already_set();
  auto array = py::reinterpret_steal<Array>(made);
  std::ranges::copy(values, array.mutable_data());
  return array;
}

// Views one number, or one for each of `count` rows, without converting.
Strided strided(const py::array& array, size_t count);

void bind_arrays(py::module_& module);
void bind_domains(py::module_& module);
void bind_problem(py::module_& module);
void bind_losses(py::module_& module);
void bind_oracles(py::module_& module);
void bind_operator_rows(py::module_& module);
void bind_remote_rows(py::module_& module);
void bind_result(py::module_& module);
void bind_solve(py::module_& module);

}  // namespace subgrad::python
