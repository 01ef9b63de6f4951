// The methods, and the call that runs one without the GIL.
#include "callback.hpp"

namespace subgrad::python {
namespace {

struct MethodHandle {
  Method run;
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

py::tuple figures(const Progress& now) {
  return py::make_tuple(now.nit, now.nfev, now.passes, now.time, now.fun, now.max_violation,
                        now.bound);
}

void attach_hooks(Settings& settings, const py::object& callback, const py::object& watcher,
                  bool main_thread) {
  if (!callback.is_none()) {
    settings.callback = [&callback](View x, const Progress& now) {
      return with_python([&] { return callback(to_array(x), figures(now)).cast<bool>(); });
    };
  }
  if (!main_thread && watcher.is_none()) return;  // Python delivers signals to no other thread
  settings.heartbeat = [&watcher](const Progress& now) {
    with_python([&] {
      check_signals();
      if (!watcher.is_none()) watcher(figures(now));
    });
  };
}

// For each block, its members and their weights.
py::list multipliers_by_block(const Result& result, size_t blocks) {
  std::vector<std::pair<std::vector<std::int64_t>, Vector>> lists(blocks);
  for (const Multiplier& entry : result.multipliers) {
    lists[entry.block].first.push_back(entry.member);
    lists[entry.block].second.push_back(entry.weight);
  }
  py::list all;
  for (const auto& [members, weights] : lists) {
    all.append(py::make_tuple(py::array_t<std::int64_t>(std::ssize(members), members.data()),
                              to_array(weights)));
  }
  return all;
}

py::tuple report(const Result& result, size_t blocks) {
  const auto optional = [](const Vector& values) -> py::object {
    if (values.empty()) return py::none();
    return to_array(values);
  };
  py::dict payloads;
  for (const auto& [owner, payload] : result.payloads)
    payloads[py::int_(owner)] = to_array(payload);
  const py::bytes history(reinterpret_cast<const char*>(result.history.data()),
                          result.history.size() * sizeof(Progress));
  return py::make_tuple(static_cast<int>(result.status), result.message, to_array(result.x),
                        figures(result), result.checked, result.bound_radius, result.gap,
                        result.proximity, multipliers_by_block(result, blocks),
                        to_array(result.box_multipliers), payloads, optional(result.ray),
                        optional(result.average), result.evaluations_per_root, history);
}

py::tuple solve_problem(FunctionPtr objective, DomainPtr domain,
                        std::vector<ConstraintsPtr> constraints, double l1, double l2,
                        bool quasiconvex, const MethodHandle& method,
                        const std::optional<Array>& x0, bool warm_start, double tol,
                        std::optional<std::int64_t> max_iter, double time_limit, size_t threads,
                        bool maximizing, const py::object& callback, const py::object& watcher,
                        bool main_thread) {
  const Problem problem{
      std::move(objective), std::move(domain), std::move(constraints), {l1, l2}, quasiconvex};
  Settings settings{
      x0 ? to_vector(*x0) : Vector(), warm_start, tol, max_iter, time_limit, threads, maximizing};
  attach_hooks(settings, callback, watcher, main_thread);
  Result result;
  {
    const py::gil_scoped_release released;
    result = solve(problem, settings, method.run);
  }
  return report(result, problem.constraints.size());
}

}  // namespace

void bind_solve(py::module_& module) {
  bind_methods(module);
  module.def("solve", solve_problem);
}

}  // namespace subgrad::python
