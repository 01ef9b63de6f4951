#include "subgrad/solver/series.hpp"

#include <chrono>
#include <thread>

#include "subgrad/solver/batch.hpp"

namespace subgrad {
namespace {

class ManySolves {
 public:
  ManySolves(const std::vector<std::vector<Problem>>& runs, const Settings& settings,
             const std::function<void(size_t)>& watch)
      : runs_(runs), settings_(settings), watch_(watch) {
    for (const std::vector<Problem>& run : runs) found_.results.emplace_back(run.size());
  }

  ManyResults solve(Series& series) {
    try {
      runs_.size() == 1 ? alone(series) : side_by_side(series);
    } catch (const Halt&) {
      is_stopped_ = true;
    }
    found_.is_interrupted = is_stopped_;
    return std::move(found_);
  }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr std::chrono::milliseconds kBetweenReports{50};

  void report() {
    if (Clock::now() < next_report_) return;
    watch_(done_);
    next_report_ = Clock::now() + kBetweenReports;
  }

  void solve_run(size_t k, Series& series, Settings settings, const Series::Execute& execute) {
    for (size_t i = 0; i < runs_[k].size() && !is_stopped_; ++i) {
      const std::chrono::duration<double> spent = Clock::now() - began_;
      settings.time_limit = std::max(0.0, settings_.time_limit - spent.count());
      settings.checks_late = settings.time_limit > 0;  // or each one left would take another pass
      Result result = series.solve(runs_[k][i], settings, execute);
      if (result.status == Status::kInterrupted) is_stopped_ = true;
      found_.results[k][i] = std::move(result);
      ++done_;
    }
  }

  void alone(Series& series) {
    Settings settings = settings_;
    settings.heartbeat = [this](const Progress&) { report(); };
    solve_run(0, series, settings, [this](const auto&... arguments) {
      report();
      return subgrad::solve(arguments...);
    });
  }

  void side_by_side(const Series& series) {
    Batch batch(runs_.size(), settings_.threads);
    std::vector<std::exception_ptr> errors(runs_.size() + 1);
    const auto guarded = [&](std::exception_ptr& error, const auto& work) {
      try {
        work();
      } catch (...) {
        error = std::current_exception();
        is_stopped_ = true;
        batch.stop();
      }
    };
    const auto member = [&](size_t k) {
      guarded(errors[k], [&] {
        Series own = series.branch();
        solve_run(k, own, settings_, std::bind_front(&Batch::solve, &batch));
      });
      batch.leave();
    };
    std::vector<std::thread> members;
    guarded(errors.back(), [&] {
      for (size_t k = 0; k < runs_.size(); ++k) members.emplace_back(member, k);
      while (!is_stopped_ && batch.serve([this] { report(); })) report();
    });
    for (std::thread& thread : members) thread.join();
    for (const std::exception_ptr& error : errors) {
      if (error) std::rethrow_exception(error);
    }
  }

  const std::vector<std::vector<Problem>>& runs_;
  const Settings& settings_;
  const std::function<void(size_t)>& watch_;
  const Clock::time_point began_ = Clock::now();
  Clock::time_point next_report_ = began_ + kBetweenReports;
  ManyResults found_;
  std::atomic<size_t> done_ = 0;
  std::atomic<bool> is_stopped_ = false;
};

}  // namespace

Result Series::solve(const Problem& problem, Settings settings, const Execute& execute) {
  const auto method = [this](Run& run) { workspace_.solve(run); };
  const Vector x0 = settings.x0;
  settings.is_repeated = true;
  settings.warm_start = !x_.empty();
  if (settings.warm_start) settings.x0 = x_;
  settings.warm_duals = multipliers_;
  Result result;
  try {
    result = execute(problem, settings, method);
  } catch (const InfiniteStart&) {
    if (!settings.warm_start) throw;
    x_.clear();  // the caller chose x0 to be finite
    multipliers_.clear();
    settings.x0 = x0;
    return solve(problem, std::move(settings), execute);
  }
  const bool may_lie_anywhere = result.status == Status::kInfeasible ||
                                result.status == Status::kUnbounded ||
                                result.status == Status::kStalled;
  if (result.nit > 0 && !may_lie_anywhere) {
    x_ = result.x;
    multipliers_ = result.multipliers;
  }
  return result;
}

Series Series::branch() const {
  Series other;
  workspace_.seed(other.workspace_);
  other.x_ = x_;
  other.multipliers_ = multipliers_;
  return other;
}

ManyResults solve_many(Series& series, const std::vector<std::vector<Problem>>& runs,
                       const Settings& settings, const std::function<void(size_t)>& watch) {
  return ManySolves(runs, settings, watch).solve(series);
}

}  // namespace subgrad
