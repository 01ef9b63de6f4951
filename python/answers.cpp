#include "answers.hpp"

namespace subgrad::python {
namespace {

constexpr const char* kCutsForm = "a list of (key, value, subgradient)";

py::object reader(const char* name) {
  return py::module_::import("subgrad._input.answers").attr(name);
}

bool is_sequence(py::handle object) {
  return py::isinstance<py::tuple>(object) || py::isinstance<py::list>(object);
}

// The items of an answer that must be a tuple or a list of `least` to 3 of them.
py::tuple items_of(py::handle answer, size_t least, const std::string& name, const char* form) {
  if (is_sequence(answer)) {
    py::tuple items(py::reinterpret_borrow<py::object>(answer));
    if (items.size() >= least && items.size() <= 3) return items;
  }
  throw py::type_error(name + " must return " + form + ", not " +
                       std::string(py::repr(answer)).substr(0, 80));
}

// From a reader's values and matrix, which may be None.
void append_tangents(const py::tuple& tangents, Tangents& out) {
  const auto values = tangents[0].cast<Array>();
  out.values.insert(out.values.end(), values.data(), values.data() + values.size());
  if (tangents[1].is_none()) return;
  const auto matrix = tangents[1].attr("view")("").cast<Matrix>();
  out.subgradients.reserve_more(matrix.rows, matrix.row_length());
  for (size_t i = 0; i < matrix.rows; ++i) matrix.append_row(i, out.subgradients);
}

// Returns whether the answer was feasibility cuts.
bool read_outside(py::handle answer, const std::string& name, size_t size, Tangents& outside) {
  for (const py::handle cut : reader("feasibility_cuts")(answer, size, name))
    append_tangents(cut.cast<py::tuple>(), outside);
  return !outside.values.empty();
}

std::optional<Array> read_third_item(const py::tuple& items, const std::string& name,
                                     ThirdItems& thirds) {
  if (items.size() == 2 && thirds.has_seen_none) return std::nullopt;
  std::optional<Array> third;
  if (items.size() == 3) third = read_array(items[2], name, "a third item");
  if (third && !all_finite(view(*third)))
    throw py::value_error(name + " returned NaN or infinity in its third item");
  const py::object shape = third ? py::object(third->attr("shape")) : py::none();
  py::list shapes = *thirds.shapes;
  if (shapes.empty()) shapes.append(shape);
  if (!shape.equal(shapes[0]))
    throw py::value_error(name +
                          " must return a third item of one shape on every call, or on none");
  thirds.has_seen_none = !third;
  return third;
}

void number_key(py::handle key, const std::string& name, const py::object& numbers,
                Separated& found) {
  if (PyObject_Hash(key.ptr()) == -1) {
    PyErr_Clear();
    throw py::type_error(name + " must return hashable keys, such as tuples, not " +
                         std::string(py::repr(py::type::of(key))));
  }
  found.members.push_back(numbers.attr("setdefault")(key, py::len(numbers)).cast<std::int64_t>());
}

}  // namespace

double read_oracle(py::handle answer, const std::string& name, ThirdItems& thirds, Span g,
                   PayloadPtr& payload, Tangents& outside) {
  const bool is_usual = PyTuple_Check(answer.ptr()) && PyTuple_GET_SIZE(answer.ptr()) > 1 &&
                        PyFloat_Check(PyTuple_GET_ITEM(answer.ptr(), 0));
  if (!is_usual && read_outside(answer, name, g.size(), outside)) return kInfinity;
  const py::tuple items = items_of(answer, 2, name, "(value, subgradient)");
  const double value = read_number(PyTuple_GET_ITEM(items.ptr(), 0), name, "a value");
  if (!std::isfinite(value)) return value;
  read_vector(PyTuple_GET_ITEM(items.ptr(), 1), g, name, "a subgradient");
  if (const std::optional<Array> third = read_third_item(items, name, thirds))
    payload = Payload::of_vector(view(*third), 0, third->size());
  return value;
}

void read_oracle_sum(py::handle answer, const std::string& name, ThirdItems& thirds, size_t terms,
                     size_t size, SumAnswer& out) {
  if (read_outside(answer, name, size, out.outside)) return;
  append_tangents(reader("term_tangents")(answer, terms, size, name), out.terms);
  if (out.terms.subgradients.size() == 0) return;
  const py::tuple items(py::reinterpret_borrow<py::object>(answer));
  if (const std::optional<Array> third = read_third_item(items, name, thirds))
    out.payloads = to_vector(*third);
}

void read_separation(py::handle answer, const std::string& name, const py::object& numbers,
                     size_t size, Separated& found) {
  if (!py::isinstance<py::iterable>(answer))
    throw py::type_error(name + " must return " + kCutsForm + ", empty if none is violated");
  const auto read_block = [&](py::handle block, bool is_block) {
    const py::tuple read = reader("keyed_tangents")(block, is_block, size, name);
    for (const py::handle key : read[0]) number_key(key, name, numbers, found);
    append_tangents(read[1], found);
  };
  if (is_sequence(answer) && py::len(answer) == 3 &&
      reader("is_one_block")(answer, size).cast<bool>()) {
    read_block(answer, true);
    return;
  }
  for (const py::handle cut : answer) {
    const py::tuple items = items_of(cut, 3, name, kCutsForm);
    const bool is_dense = py::isinstance<py::array>(items[2]) || is_sequence(items[2]);
    if (is_dense && PyFloat_Check(items[1].ptr())) {
      number_key(items[0], name, numbers, found);
      found.values.push_back(read_number(items[1], name, "a value"));
      read_vector(items[2], found.subgradients.add_dense(size), name, "a subgradient");
    } else {
      read_block(items, false);
    }
  }
}

}  // namespace subgrad::python
