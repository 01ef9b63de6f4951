// The bookkeeping that all methods share: limits, the best point and certificate, and the result.
#pragma once

#include <chrono>

#include "subgrad/problem/problem.hpp"
#include "subgrad/run/history.hpp"
#include "subgrad/run/result.hpp"

namespace subgrad {

// A point's figures, over all constraints.
struct Figures {
  double fun = kInfinity;
  Violation violation{};
};

class Run {
 public:
  Run(const Problem& problem, const Settings& settings);
  Run(const Run&) = delete;
  Run& operator=(const Run&) = delete;

  // Calls the method, which may end by returning or by a Halt, and reports on what it left.
  Result execute(const std::function<void(Run&)>& method);

  const Problem& problem() const { return problem_; }
  const Domain& domain() const { return *problem_.domain; }
  const Settings& settings() const { return settings_; }
  Context& context() { return context_; }
  View start() const { return start_; }
  std::int64_t nit() const { return nit_; }
  double elapsed() const { return std::chrono::duration<double>(Clock::now() - began_).count(); }
  // For the fields that only one method fills.
  Result& result() { return result_; }

  // The objective with its regularizer. These count as evaluations.
  double evaluate(View x, Span g);
  double linearize(const Query& query, Cuts& out) { return linearize(*objective_, query, out); }
  double linearize(Function& objective, const Query& query, Cuts& out);
  Violation violation(View x);

  // Whether another step may be taken. `own_limit` applies if the caller set none.
  bool proceed(std::int64_t own_limit);
  // Counts a step and shows its iterate to the callback, if there is one.
  void complete_step(View x, const std::function<Figures()>& figures);
  void record_history() { history_.record(progress()); }

  // A point to fall back on, which is checked only if the run ends before another is offered.
  void propose(View x);
  // The same for a point of known value that is to be the result, better or not.
  void insist_on(View x, double fun);
  // Each keeps the better of the old and the new.
  void offer(View x, Figures figures);
  void offer(const CertificatePtr& certificate);
  // Each keeps the new.
  void adopt(View x, Figures figures);
  void adopt(CertificatePtr certificate) { certificate_ = std::move(certificate); }
  // Keeps both if together they prove the point optimal, and returns whether they do.
  bool adopt_if_optimal(View x, Figures figures, const CertificatePtr& certificate);

  const Figures& best() const { return best_; }
  View best_point() const { return best_x_; }
  Bound bound() const;
  bool feasible(Violation violation) const { return violation.relative <= settings_.tol; }
  bool has_feasible_point() const { return checked_ && feasible(best_.violation); }
  // The gap that `tol` allows at a point with this value.
  double allowed_gap(View x, double fun) const;
  bool optimal() const { return checked_ && proves_optimal(certificate_, best_x_, best_); }

  // Ways to end. The first two check their claim, and return false if it does not stand.
  bool end_infeasible(const CertificatePtr& certificate, View x);
  bool end_unbounded(Vector ray);
  void end_not_convex(Owner owner);
  void end(Status status, std::string message = "");
  // Replaces the message of a run that ended at a limit or stalled.
  void explain(std::string message);
  std::optional<Status> status() const { return status_; }
  bool ended() const { return status_.has_value(); }

 private:
  using Clock = std::chrono::steady_clock;

  void poll();
  Progress progress() const;
  bool proves_optimal(const CertificatePtr& certificate, View x, Figures figures) const;
  void check_proposal();
  void report_certificate();

  const Problem& problem_;
  const Settings& settings_;
  FunctionPtr objective_;
  Context context_;
  Clock::time_point began_ = Clock::now();
  double next_heartbeat_ = 0;
  double deadline_;
  Vector start_;
  std::int64_t nit_ = 0;
  std::int64_t nfev_ = 0;
  size_t stored_rows_;

  Vector proposal_;
  std::optional<double> insisted_fun_;
  Vector best_x_;
  Figures best_;
  bool checked_ = false;
  CertificatePtr certificate_;
  bool convex_ = true;
  Cuts unused_cuts_;

  std::optional<Status> status_;
  History history_;
  Result result_;
};

// Why a run cannot begin where its functions are infinite.
[[noreturn]] void throw_infinite_start();

}  // namespace subgrad
