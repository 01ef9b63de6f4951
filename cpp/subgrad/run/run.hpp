// The bookkeeping that all methods share: limits, the best point and certificate, and the result.
#pragma once

#include <chrono>
#include <stdexcept>

#include "subgrad/check/ray.hpp"
#include "subgrad/run/gradient_decay.hpp"
#include "subgrad/run/history.hpp"
#include "subgrad/run/incumbent.hpp"
#include "subgrad/run/result.hpp"
#include "subgrad/run/termination_check.hpp"

namespace subgrad {

class Run {
 public:
  Run(const Problem& problem, const Settings& settings);
  Run(const Run&) = delete;
  Run& operator=(const Run&) = delete;

  // Calls the method, which may end by returning or by a Halt, and settles the status.
  Result execute(const std::function<void(Run&)>& method);

  const Problem& problem() const { return problem_; }
  const Domain& domain() const { return *domain_; }
  // Before the first step: the same set, in which a method is to measure distances otherwise.
  void set_geometry(DomainPtr domain) { domain_ = std::move(domain); }
  const Settings& settings() const { return settings_; }
  Context& context() { return context_; }
  TerminationCheck& termination_check() { return termination_check_; }
  const Checker& checker() const { return termination_check_.checker(); }
  View start() const { return start_; }
  std::int64_t nit() const { return nit_; }
  double elapsed() const { return std::chrono::duration<double>(Clock::now() - began_).count(); }
  // For the fields that only one method fills.
  Result& result() { return result_; }

  // The objective with its regularizer. The next two count as evaluations.
  const FunctionPtr& objective() const { return objective_; }
  double evaluate(View x, Span g);
  double linearize(const Query& query, Cuts& out);
  // Of the last evaluation.
  RowInfo objective_cut(View x, double fun, View g) const;
  // For a method that evaluates the objective's terms itself.
  void count_evaluation() { ++nfev_; }
  // Evaluates the constraints at x, where the objective has this value.
  Residuals residuals_at(View x, double fun);
  // The same, and the objective too.
  Residuals residuals_at(View x);
  // For a method whose proof may be a bound within a radius: a subgradient of the objective.
  void note_gradient(double fun, Row g) { decay_.note(fun, best().residuals.fun, g); }

  // How far rounding that the oracle does not show may have moved the objective at x.
  double unseen_rounding(View x) const { return kRoundingShare * decay_.terms_at(x); }
  // The largest of that so far, once x has been evaluated too.
  double rounding_of_cuts(View x) {
    return rounding_of_cuts_ = std::max(rounding_of_cuts_, unseen_rounding(x));
  }
  // The highest that a valid cut of the objective can be at x, where this value was returned.
  double ceiling(View x, double fun) {
    return fun + termination_check_.oracle_error() + rounding_of_cuts(x);
  }
  // Those that oracles have returned since the last call.
  Cuts take_feasibility_cuts() { return std::exchange(feasibility_cuts_, {}); }

  // Of duals on cuts of the whole objective and of the constraints, in any common scale.
  Duals duals_on(const Cuts& cuts, Vector y) const;
  CertificatePtr certify(Duals duals) {
    return subgrad::certify(problem_, std::move(duals), context_);
  }
  CertificatePtr certify_cut(Row row, const RowInfo& cut, double y = 1);

  // Whether another step may be taken. `own_limit` applies if the caller set none.
  bool proceed(std::int64_t own_limit);
  // Counts a step and shows its iterate to the callback, if there is one.
  void complete_step(View x, const std::function<Residuals()>& residuals);
  // Takes over the counts and the history of a run on an equivalent problem.
  void include_work(const Result& other);
  void record_history() {
    history_.record_if_due([this] { return progress(); });
  }
  // For postsolve, which a time limit must not rob of its bound.
  void without_time_limit(const std::function<void()>& work);

  // For a round of oracles at x, which is not to be begun again if it is cut short. The time limit
  // leaves it a moment.
  void evaluate_start(View x, const std::function<void()>& work);

  // A point to fall back on, which is checked only if the run ends before another is offered. One
  // whose value is given is to be the result, better or not.
  void propose(View x, std::optional<double> fun = {});
  // The same for duals whose check takes a pass. Empty withdraws them.
  void propose_duals(std::function<CertificatePtr()> check) { proposed_duals_ = std::move(check); }
  // For a point that was checked against all constraints. It is kept if it is the best so far.
  void offer_point(View x, const Residuals& residuals);
  void offer_bound(const CertificatePtr& certificate) { incumbent_.offer_bound(certificate); }
  // Keeps both if together they prove the point optimal, and returns whether they do.
  bool prove(PrimalDual primal_dual, Standard standard = Standard::kAim);
  // For a method that chooses its result itself.
  Incumbent& incumbent() { return incumbent_; }
  // The best point and the best certificate. The point is infinitely bad until one is checked.
  PrimalDual best() const { return incumbent_.best(); }
  Bound bound() const { return termination_check_.bound(best()); }
  bool has_feasible_point() const { return termination_check_.feasible(best().residuals); }

  // These put a claim to the termination check, and keep its proof if it stands.
  // `tolerance_size` is as for the termination check, and by default that of the certificate's
  // cuts.
  bool end_infeasible(const CertificatePtr& certificate, View x,
                      std::optional<double> tolerance_size = {});
  bool end_unbounded(const Ray& ray);
  // For a direction in which the objective falls, though not linearly. It proves nothing.
  void end_without_minimum(View direction);
  // Ends the run on its best point and certificate, which prove it optimal.
  void finish() { finished_ = true; }
  bool ended() const { return finished_ || termination_check_.status().has_value(); }

 private:
  using Clock = std::chrono::steady_clock;

  void poll();
  Progress progress() const;

  bool is_locally_optimal(const PrimalDual& primal_dual, Standard standard);
  void check_last_points();
  void check_point(View x);
  void test_proof();
  void report_certificate();

  const Problem& problem_;
  const Settings& settings_;
  DomainPtr domain_;
  FunctionPtr objective_;
  Context context_;
  TerminationCheck termination_check_;
  Clock::time_point began_ = Clock::now();
  double next_heartbeat_ = 0;
  double deadline_;
  Vector start_;
  std::int64_t nit_ = 0;
  std::int64_t nfev_ = 0;
  size_t stored_rows_;

  Vector proposal_;
  std::optional<double> proposed_fun_;
  std::function<CertificatePtr()> proposed_duals_;
  Incumbent incumbent_{termination_check_};
  std::optional<Residuals> at_start_;
  GradientDecay decay_;
  double rounding_of_cuts_ = 0;
  struct {
    CertificatePtr certificate;
    bool rose = false;
  } last_line_search_;
  bool finished_ = false;
  Cuts unused_cuts_;
  Cuts feasibility_cuts_;

  History history_;
  Result result_;
};

// A run cannot begin where its functions are infinite.
struct InfiniteStart : std::invalid_argument {
  InfiniteStart();
  using std::invalid_argument::invalid_argument;
};

}  // namespace subgrad
