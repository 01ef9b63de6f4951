// The built-in functions and constraint blocks.
#include "bindings.hpp"

namespace subgrad::python {

namespace {

// As pairs of a value at x and a subgradient.
py::list tangents_at(const Cuts& cuts, View x) {
  py::list tangents;
  for (size_t i = 0; i < cuts.size(); ++i) {
    Vector g(x.size());
    axpy(1, cuts.rows[i], g);
    tangents.append(py::make_tuple(cuts.height(i, x), to_array(g)));
  }
  return tangents;
}

// The value, a subgradient and any feasibility cuts.
py::tuple evaluate(Function& function, const Array& x) {
  Context context(1);
  Cuts outside;
  context.take_feasibility_cuts = [&](const Cuts& cuts) { outside.append(cuts); };
  Vector g(x.size());
  const double value = function.evaluate(view(x), g, context);
  return py::make_tuple(value, to_array(g), tangents_at(outside, view(x)));
}

// The violation, and the cuts.
py::tuple separate(Constraints& block, const Array& x) {
  Context context(1);
  Cuts cuts;
  const Violation violation = block.separate({.x = view(x), .members = kAll}, cuts, context);
  return py::make_tuple(violation.absolute, tangents_at(cuts, view(x)));
}

}  // namespace

void bind_problem(py::module_& module) {
  py::classh<Function>(module, "Function")
      .def("evaluate", evaluate)
      .def("has_changed", &Function::has_changed)
      .def("error", [](const Function& function) { return function.structure().error; });
  module.def("linear",
             [](const Array& c, double offset) { return make_linear(to_vector(c), offset); });
  module.def(
      "quadratic",
      [](const Matrix& p, const Array& q, const Array& concavity, double share, double offset) {
        return make_quadratic(p, to_vector(q), {to_vector(concavity), share}, offset);
      },
      py::arg("p"), py::arg("q"), py::arg("concavity"), py::arg("share"), py::arg("offset"));
  module.def("norm", [](const Matrix& a, const py::array& b, double order) {
    return make_norm(a, strided(b, a.rows), order);
  });
  module.def("max_affine", [](const Matrix& a, const py::array& b) {
    return make_max_affine(a, strided(b, a.rows));
  });
  module.def("weighted_l1",
             [](const Array& weights) { return make_weighted_l1(to_vector(weights)); });
  module.def("max_of", make_max_of);
  module.def("sum", make_sum);
  module.def("scaled", make_scaled);

  py::classh<Constraints>(module, "Constraints")
      .def("inherit", &Constraints::inherit)
      .def("twin", &Constraints::twin)
      .def("has_changed", &Constraints::has_changed)
      .def("separate", separate);
  module.def("linear_constraints",
             [](const Matrix& a, const py::array& lower, const py::array& upper) {
               return make_linear_constraints(a, strided(lower, a.rows), strided(upper, a.rows));
             });
  module.def("function_constraint", [](FunctionPtr function, double l1, double l2, double upper) {
    return make_function_constraint(make_regularized(std::move(function), {l1, l2}), upper);
  });
  module.def("cone_constraints", [](const py::array& starts, const Matrix& a, bool shared_a,
                                    const py::array& b, const Matrix& c, const py::array& d) {
    const std::span offsets(static_cast<const std::int64_t*>(starts.data()), starts.size());
    const auto rows = static_cast<size_t>(offsets.back());
    return make_cone_constraints(
        {offsets, a, shared_a, {strided(b, rows).data, rows}, c, strided(d, offsets.size() - 1)});
  });
  module.def("nonsymmetric_constraints",
             [](const Matrix& a, const py::array& b, const py::array& alphas) {
               const size_t count = a.rows / 3;
               return make_nonsymmetric_constraints(a, {strided(b, a.rows).data, a.rows},
                                                    {strided(alphas, count).data, count});
             });
}

}  // namespace subgrad::python
