#include "callback.hpp"
#include "subgrad/domains/entropy_simplex.hpp"
#include "subgrad/domains/step_size.hpp"

namespace subgrad::python {
namespace {

// The squared distance from the domain, relative to x, that single precision explains.
constexpr double kOutsideByRounding = 1e-14;

Point point_of(const Domain& domain, const Array& x, const char* name) {
  Point point(domain.size());
  assign(view(x), point.x);
  domain.project(point.x);
  if (squared_distance(point.x, view(x)) > kOutsideByRounding * (1 + dot(point.x, point.x))) {
    throw py::value_error(std::string(name) + " is not in the domain");
  }
  domain.take_logs(point);
  // The entropy simplex raises a weight of 0 to kLeastWeight, which only a solve needs.
  for (size_t j = 0; j < domain.size(); ++j) {
    if (point.x[j] != kLeastWeight) continue;
    point.x[j] = std::max(0.0, view(x)[j]);
    point.logs[j] = std::log(point.x[j]);
  }
  return point;
}

DomainPtr custom_domain(size_t size, const py::object& user, bool bounded) {
  const Shared shared(user);
  DomainCallbacks callbacks;
  callbacks.step = [shared](View x, View g, double lambda, Span to) {
    with_python([&] {
      read_vector(shared->attr("step")(to_array(x), to_array(g), lambda), to, "the domain's step",
                  "a point");
      if (!std::isfinite(sum_abs(to)))
        throw py::value_error("the domain's step returned NaN or infinity");
    });
  };
  const auto number = [](const py::object& answer, const std::string& source) {
    const double value = read_number(answer, source, "a value");
    if (std::isnan(value)) throw py::value_error(source + " returned NaN");
    return value;
  };
  callbacks.distance = [shared, number](View x, View y) {
    return with_python([&] {
      return number(shared->attr("distance")(to_array(x), to_array(y)), "the domain's distance");
    });
  };
  if (bounded) {
    callbacks.linear_minimum = [shared, number](View g) {
      return with_python([&] {
        return number(shared->attr("linear_minimum")(to_array(g)), "the domain's linear_minimum");
      });
    };
  }
  return make_custom_domain(size, std::move(callbacks));
}

}  // namespace

void bind_domains(py::module_& module) {
  py::classh<Domain>(module, "Domain")
      .def("diameter", &Domain::diameter)
      .def("step",
           [](const Domain& domain, const Array& x, const Array& g, double lambda) {
             Point to(domain.size());
             const Phi phi = domain.step(point_of(domain, x, "x"), view(g), lambda, to);
             std::ranges::replace(to.x, kLeastWeight, 0.0);
             return py::make_tuple(to_array(to.x), phi.value, phi.slope, phi.curvature);
           })
      .def("step_size",
           [](const Domain& domain, const Array& x, const Array& g, double h) {
             Point to(domain.size());
             const StepSize step =
                 solve_step_size(domain, point_of(domain, x, "x"), view(g), h, kInfinity, to);
             return step.no_root ? kInfinity : step.lambda;
           })
      .def("distance",
           [](const Domain& domain, const Array& x, const Array& y) {
             return domain.distance(point_of(domain, x, "x"), point_of(domain, y, "y"));
           })
      .def("project", [](const Domain& domain, const Array& x) {
        Vector moved = to_vector(x);
        domain.project(moved);
        std::ranges::replace(moved, kLeastWeight, 0.0);
        return to_array(moved);
      });

  module.def("euclidean", [](size_t size, const Array& metric) {
    return make_euclidean(size, to_vector(metric), check_signals);
  });
  module.def("box", [](size_t size, const py::array& lower, const py::array& upper) {
    Vector low(size);
    Vector high(size);
    const Strided lows = strided(lower, size);
    const Strided highs = strided(upper, size);
    for (size_t j = 0; j < size; ++j) {
      low[j] = lows[j];
      high[j] = highs[j];
    }
    return make_box(std::move(low), std::move(high));
  });
  module.def("ball", [](const Array& center, double radius) {
    return make_ball(to_vector(center), radius);
  });
  module.def("entropy_simplex", make_entropy_simplex);
  module.def("euclidean_simplex", make_euclidean_simplex);
  module.def("product", make_product);
  module.def("custom_domain", custom_domain);
}

}  // namespace subgrad::python
