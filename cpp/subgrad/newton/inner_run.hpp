// A run on another problem, within the limits and the counts of the caller's.
#pragma once

#include "subgrad/run/run.hpp"

namespace subgrad {

using Driver = std::function<void(Run&)>;

inline Settings inner_settings(Run& run, Vector start, double tol) {
  return {.x0 = std::move(start),
          .tol = tol,
          .time_limit = run.settings().time_limit - run.elapsed(),
          .threads = run.settings().threads,
          .is_repeated = true,
          .checks_late = false,
          .route = run.settings().route,
          .heartbeat = [&run](const Progress&) { run.context().poll(); }};
}

// The time limit and Ctrl-C halt the caller's run too.
inline Result execute_within(Run& run, Run& inner, const Driver& drive) {
  inner.context().counts = run.context().counts;
  Result result = inner.execute(drive);
  run.context().counts = result.counts;
  if (result.status == Status::kTimeLimit || result.status == Status::kInterrupted)
    throw Halt{result.status};
  return result;
}

}  // namespace subgrad
