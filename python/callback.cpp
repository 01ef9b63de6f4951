#include "callback.hpp"

#include <cstring>

namespace subgrad::python {

namespace {

bool is_plain_array(py::handle object) {
  return Py_TYPE(object.ptr()) == py::detail::npy_api::get().PyArray_Type_;
}

}  // namespace

Array read_array(py::handle object, const std::string& source, const char* what) {
  if (!is_plain_array(object)) {
    py::module_::import("subgrad._input.checks")
        .attr("unmasked")(object, "the answer of " + source);
  }
  if (Array::check_(object)) return py::reinterpret_borrow<Array>(object);
  Array array = Array::ensure(object);
  if (!array || object.is_none()) {
    throw py::type_error(source + " must return " + what + " as real numbers, not as " +
                         std::string(py::repr(py::type::of(object))));
  }
  return array;
}

void read_vector(py::handle object, Span out, const std::string& source, const char* what) {
  // The usual answer, a plain vector of doubles, needs no conversion.
  if (is_plain_array(object)) {
    const auto* given = py::detail::array_proxy(object.ptr());
    const bool plain = given->nd == 1 && given->dimensions[0] == std::ssize(out) &&
                       given->strides[0] == sizeof(double);
    if (plain && given->descr == py::dtype::of<double>().ptr()) {
      std::memcpy(out.data(), given->data, out.size_bytes());
      return;
    }
  }
  const Array array = read_array(object, source, what);
  if (array.size() != std::ssize(out)) {
    throw py::value_error(source + " must return " + what + " of length " +
                          std::to_string(out.size()) + ", not of shape " +
                          std::string(py::str(array.attr("shape"))));
  }
  assign(view(array), out);
}

double read_number(py::handle object, const std::string& source, const char* what) {
  if (PyFloat_Check(object.ptr())) return PyFloat_AsDouble(object.ptr());
  double value = 0;
  read_vector(object, {&value, 1}, source, what);
  return value;
}

}  // namespace subgrad::python
