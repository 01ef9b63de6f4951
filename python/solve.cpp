// The methods, and the call that runs one without the GIL.
#include "callback.hpp"
#include "subgrad/paper/restarts.hpp"
#include "subgrad/solver/series.hpp"

namespace subgrad::python {
namespace {

struct MethodHandle {
  Method run;
};

// A certificate that a callback may keep, and ask later for the mean of the objective's payloads.
struct Recovery {
  CertificatePtr certificate;

  py::object mean() const {
    if (!certificate) return py::none();
    const Vector entries = certificate->payloads()[kObjective].entries;
    return entries.empty() ? py::object(py::none()) : to_array(entries);
  }
};

// h_k or gamma_k, from an array or a function of k.
std::function<double(std::int64_t)> sequence(const py::object& terms, const std::string& name) {
  if (terms.is_none()) return nullptr;
  if (py::isinstance<py::array>(terms))
    return [all = to_vector(terms)](std::int64_t k) { return all.at(k); };
  return [function = Shared(terms), name](std::int64_t k) {
    return with_python([&] { return read_number((*function)(k), name, "a number"); });
  };
}

Steps steps_of(int kind, std::optional<double> diameter, const py::object& given) {
  return {static_cast<Steps::Kind>(kind), diameter, sequence(given, "steps")};
}

void bind_methods(py::module_& module) {
  const py::class_<MethodHandle> method(module, "Method");
  module.def("default_method", [] { return MethodHandle{default_method}; });
  for (const auto& [name, function] : {std::pair{"subgradient", &subgradient},
                                       {"double_step", &double_step},
                                       {"projection_switching", &projection_switching},
                                       {"fixed_step_switching", &fixed_step_switching}}) {
    module.def(
        name, [call = function](int kind, std::optional<double> diameter, const py::object& given) {
          return MethodHandle{
              [call, steps = steps_of(kind, diameter, given)](Run& run) { call(run, steps); }};
        });
    module.def((std::string("restarted_") + name).c_str(), [call = function](
                                                               std::optional<double> diameter) {
      return MethodHandle{[call, diameter](Run& run) { run_with_restarts(run, call, diameter); }};
    });
  }
  module.def("polyak", [](double optimum) {
    return MethodHandle{[optimum](Run& run) { polyak(run, optimum); }};
  });
  module.def("unbounded_switching", [](std::optional<double> eps, std::optional<double> d0,
                                       const py::object& gamma) {
    const UnboundedParameters parameters{eps, d0, sequence(gamma, "gamma")};
    return MethodHandle{[parameters](Run& run) { unbounded_switching(run, parameters); }};
  });
}

void attach_hooks(Settings& settings, const py::object& callback, const py::object& watcher,
                  bool main_thread) {
  if (!callback.is_none()) {
    settings.callback = [&callback](View x, const Progress& now, const CertificatePtr& duals) {
      return with_python(
          [&] { return callback(to_array(x), Progress(now), Recovery{duals}).cast<bool>(); });
    };
  }
  if (!main_thread && watcher.is_none()) return;  // Python delivers signals to no other thread
  settings.heartbeat = [&watcher](const Progress& now) {
    with_python([&] {
      check_signals();
      if (!watcher.is_none()) watcher(Progress(now));
    });
  };
}

Result solve_problem(const Problem& problem, const MethodHandle& method, Settings settings,
                     const py::object& callback, const py::object& watcher, bool main_thread) {
  attach_hooks(settings, callback, watcher, main_thread);
  const py::gil_scoped_release released;
  return solve(problem, settings, method.run);
}

Result solve_next(Series& series, const Problem& problem, Settings settings,
                  const py::object& callback, const py::object& watcher, bool main_thread) {
  attach_hooks(settings, callback, watcher, main_thread);
  const py::gil_scoped_release released;
  return series.solve(problem, std::move(settings));
}

auto solve_runs(Series& series, const std::vector<std::vector<Problem>>& runs,
                const Settings& settings, const py::object& watcher) {
  const py::gil_scoped_release released;
  ManyResults found = solve_many(series, runs, settings, [&watcher](size_t done) {
    with_python([&] {
      check_signals();
      if (!watcher.is_none()) watcher(done);
    });
  });
  return std::pair{std::move(found.results), found.is_interrupted};
}

void bind_input(py::module_& module) {
  py::class_<Problem>(module, "Problem")
      .def(py::init([](FunctionPtr objective, DomainPtr domain,
                       std::vector<ConstraintsPtr> constraints, double l1, double l2,
                       bool quasiconvex) {
             return Problem{std::move(objective),
                            std::move(domain),
                            std::move(constraints),
                            {l1, l2},
                            quasiconvex};
           }),
           py::arg("objective"), py::arg("domain"), py::arg("constraints"), py::arg("l1"),
           py::arg("l2"), py::arg("quasiconvex"));
  py::class_<Settings>(module, "Settings")
      .def(py::init([](const std::optional<Array>& x0, bool warm_start, double tol,
                       std::optional<std::int64_t> max_iter, double time_limit, size_t threads,
                       bool maximizing) {
             return Settings{x0 ? to_vector(*x0) : Vector(),
                             warm_start,
                             tol,
                             max_iter,
                             time_limit,
                             threads,
                             maximizing};
           }),
           py::arg("x0"), py::arg("warm_start"), py::arg("tol"), py::arg("max_iter"),
           py::arg("time_limit"), py::arg("threads"), py::arg("maximizing"))
      .def("add_warm_duals",
           [](Settings& settings, Owner block, const py::array_t<std::int64_t>& members,
              const Array& duals) {
             for (py::ssize_t k = 0; k < members.size(); ++k)
               settings.warm_duals.push_back({block, members.at(k), duals.at(k)});
           })
      .def("set_route", [](Settings& settings, bool presolve, bool generation,
                           const std::vector<std::pair<std::vector<int>, double>>& order) {
        settings.route = {presolve, generation, {}, false};
        for (const auto& [solvers, least_budget] : order) {
          SolverTier& tier = settings.route.solver_order.emplace_back(SolverTier{{}, least_budget});
          for (const int solver : solvers) tier.solvers.push_back(static_cast<Solver>(solver));
        }
      });
}

}  // namespace

void bind_solve(py::module_& module) {
  py::class_<Recovery>(module, "Recovery").def("mean", &Recovery::mean);
  bind_methods(module);
  bind_input(module);
  py::class_<Series>(module, "Series")
      .def(py::init())
      .def("solve", solve_next)
      .def("solve_many", solve_runs);
  module.def("solve", solve_problem, py::arg("problem"), py::arg("method"), py::arg("settings"),
             py::arg("callback"), py::arg("watcher"), py::arg("main_thread"));
}

}  // namespace subgrad::python
