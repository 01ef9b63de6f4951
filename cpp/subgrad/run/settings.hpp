#pragma once

#include <functional>
#include <optional>

#include "subgrad/check/checker.hpp"
#include "subgrad/kernels/vector.hpp"
#include "subgrad/rows/context.hpp"

namespace subgrad {

// Where a run stands. `fun` and `max_violation` are infinite until a point has been checked.
struct Progress {
  std::int64_t nit = 0;
  std::int64_t nfev = 0;
  std::int64_t passes = 0;
  double time = 0;
  double fun = kInfinity;
  double max_violation = kInfinity;
  double bound = -kInfinity;
  double local_bound = -kInfinity;
  double bound_radius = kInfinity;  // within which local_bound holds
};

struct Settings {
  Vector x0{};  // empty for the domain's own start
  // x0 solves a problem much like this one, so the rows near it are the ones that matter.
  bool warm_start = false;
  double tol = kDefaultTol;
  std::optional<std::int64_t> max_iter{};
  double time_limit = kInfinity;
  size_t threads = 0;  // 0 for all that the process may use
  // The caller negated the objective. Only the wording of messages depends on it.
  bool maximizing = false;
  // More solves will follow on the same functions and blocks.
  bool is_repeated = false;
  // With a warm start: the multipliers that came with x0. They are a hint, and may be out of range.
  std::vector<Multiplier> warm_duals{};
  // Whether the last point is checked even after the time limit.
  bool checks_late = true;

  // What the default method may use. Only tests and benchmarks change it.
  struct Route {
    bool presolve = true;
    bool generation = true;
    std::vector<SolverTier> solver_order{SolverTier{}};
    bool fits = true;
  } route{};
  // After every step, with its iterate and that point's residuals, and the best certificate, which
  // may be null. Returning true stops the run.
  std::function<bool(View x, const Progress&, const CertificatePtr&)> callback{};
  // About twenty times a second, with the best residuals so far. It may throw Halt.
  std::function<void(const Progress&)> heartbeat{};
};

}  // namespace subgrad
