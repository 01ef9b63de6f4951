// Rows from a `LinearOperator`. The Python package checks what it returns.
#include "subgrad/problem/constraints/operator_rows.hpp"

#include "callback.hpp"

namespace subgrad::python {
namespace {

ConstraintsPtr operator_rows(const py::object& calls, const py::array& lower,
                             const py::array& upper, const std::string& name) {
  const Shared held(calls);
  const auto multiply = [held, name](View x, const std::function<void(View)>& visit) {
    View products;
    const Shared kept = with_python([&] {
      const auto array = held->attr("product")(to_array(x), name).cast<Array>();
      products = view(array);
      return Shared(array);
    });
    visit(products);
  };
  const auto fetch = [held, name](std::span<const std::int64_t> numbers, Rows& out) {
    with_python([&] {
      const py::array_t<std::int64_t> asked(std::ssize(numbers), numbers.data());
      const py::object kept = held->attr("fetch")(asked, name);
      const auto matrix = kept.attr("view")(name).cast<Matrix>();
      for (size_t k = 0; k < numbers.size(); ++k) matrix.append_row(k, out);
    });
  };
  const auto rows = calls.attr("rows").cast<size_t>();
  return make_operator_rows({rows, multiply, fetch, calls.attr("has_rows").cast<bool>()},
                            strided(lower, rows), strided(upper, rows), name);
}

}  // namespace

void bind_operator_rows(py::module_& module) { module.def("operator_rows", operator_rows); }

}  // namespace subgrad::python
