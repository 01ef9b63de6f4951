#include "callback.hpp"

namespace subgrad::python {

Array read_array(py::handle object, const std::string& source, const char* what) {
  if (Array::check_(object)) return py::reinterpret_borrow<Array>(object);
  Array array = Array::ensure(object);
  if (!array || object.is_none()) {
    throw py::type_error(source + " must return " + what + " as real numbers, not as " +
                         std::string(py::repr(py::type::of(object))));
  }
  return array;
}

void read_vector(py::handle object, Span out, const std::string& source, const char* what) {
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
