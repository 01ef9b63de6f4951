// Solves by the default method, each of which starts from where the last one ended.
#pragma once

#include "subgrad/solver/workspace.hpp"
#include "subgrad/subgrad.hpp"

namespace subgrad {

class Series {
 public:
  using Execute = std::function<Result(const Problem&, const Settings&, const Method&)>;

  Result solve(const Problem& problem, Settings settings, const Execute& execute = subgrad::solve);
  // Another, for the same blocks or their twins, which begins with this one's point and rows.
  Series branch() const;

 private:
  Workspace workspace_;
  Vector x_;  // empty until a solve has left a point to start from
  std::vector<Multiplier> multipliers_;
};

struct ManyResults {
  std::vector<std::vector<std::optional<Result>>> results;
  bool is_interrupted = false;
};

// Solves the problems of each run in order. A single run continues the series, on this thread.
// Several are branches of it, side by side in a Batch. The time limit is for all together. `watch`
// is told on this thread, some twenty times a second, how many are done. It may throw Halt.
ManyResults solve_many(Series& series, const std::vector<std::vector<Problem>>& runs,
                       const Settings& settings, const std::function<void(size_t)>& watch);

}  // namespace subgrad
