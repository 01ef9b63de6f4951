// What a solve reports, field by field.
#include "bindings.hpp"

namespace subgrad::python {
namespace {

// For each of the blocks, its members and their weights.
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

py::dict payloads_by_owner(const Result& result) {
  py::dict payloads;
  for (const auto& [owner, payload] : result.payloads)
    payloads[py::int_(owner)] = to_array(payload);
  return payloads;
}

// None for rows with other processes. The array shares the vector, which may be very long.
py::object loss_multipliers_of(const Result& result, const LossRows& rows) {
  using Held = std::shared_ptr<Vector>;
  if (!rows.stored()) return py::none();
  const auto found = result.loss_multipliers.find(rows.stored());
  const Held y = found == result.loss_multipliers.end() ? std::make_shared<Vector>(rows.rows())
                                                        : found->second;
  const py::capsule owner(new Held(y), [](void* held) { delete static_cast<Held*>(held); });
  return Array(std::ssize(*y), y->data(), owner);
}

// An empty vector becomes None.
auto array_of(Vector Result::* field) {
  return [field](const Result& result) -> py::object {
    if ((result.*field).empty()) return py::none();
    return to_array(result.*field);
  };
}

const char* status_name(Status status) {
  switch (status) {
    case Status::kOptimal:
      return "optimal";
    case Status::kInfeasible:
      return "infeasible";
    case Status::kUnbounded:
      return "unbounded";
    case Status::kIterationLimit:
      return "iteration_limit";
    case Status::kTimeLimit:
      return "time_limit";
    case Status::kStopped:
    case Status::kInterrupted:
      return "stopped";
    case Status::kStalled:
      break;
  }
  return "stalled";
}

}  // namespace

void bind_result(py::module_& module) {
  py::class_<Progress>(module, "Progress")
      .def_readonly("nit", &Progress::nit)
      .def_readonly("nfev", &Progress::nfev)
      .def_readonly("passes", &Progress::passes)
      .def_readonly("time", &Progress::time)
      .def_readonly("fun", &Progress::fun)
      .def_readonly("max_violation", &Progress::max_violation)
      .def_readonly("bound", &Progress::bound)
      .def_readonly("local_bound", &Progress::local_bound)
      .def_readonly("bound_radius", &Progress::bound_radius);
  py::class_<Result, Progress>(module, "Result")
      .def_property_readonly("status",
                             [](const Result& result) { return status_name(result.status); })
      .def_property_readonly(
          "interrupted", [](const Result& result) { return result.status == Status::kInterrupted; })
      .def_readonly("message", &Result::message)
      .def_readonly("checked", &Result::checked)
      .def_readonly("gap", &Result::gap)
      .def_readonly("proximity", &Result::proximity)
      .def_readonly("evaluations_per_root", &Result::evaluations_per_root)
      .def_property_readonly("x", array_of(&Result::x))
      .def_property_readonly("box_multipliers", array_of(&Result::box_multipliers))
      .def_property_readonly("ray", array_of(&Result::ray))
      .def_property_readonly("average", array_of(&Result::average))
      .def_property_readonly("payloads", payloads_by_owner)
      .def_property_readonly("history",
                             [](const Result& result) {
                               return py::bytes(
                                   reinterpret_cast<const char*>(result.history.data()),
                                   result.history.size() * sizeof(Progress));
                             })
      .def_readonly("counts", &Result::counts)
      .def("loss_multipliers", loss_multipliers_of)
      .def("multipliers", multipliers_by_block);
}

}  // namespace subgrad::python
