#include "subgrad/presolve/cap_search.hpp"

#include <algorithm>
#include <utility>

#include "subgrad/master/tuning.hpp"
#include "subgrad/presolve/frontier.hpp"

namespace subgrad {
namespace {

// The share of `tol` for each solve of a cap's search, whose answer has the errors of two solves
// and its own.
constexpr double kTrialTolerance = 0.25;
// The search ends once its gap is this share of that tolerance: more trials would not help.
constexpr double kClosedFrontier = 0.01;
// Only a guard: three levels are usual, or six prices.
constexpr int kMostCapTrials = 40;

// One that stalled short of its tolerance may still be good enough for the termination check.
bool is_solved(const ReducedSolution& solution) {
  return (solution.status == Status::kOptimal || solution.status == Status::kStalled) &&
         !solution.multipliers.empty();
}

class CapSearch {
 public:
  CapSearch(Run& run, const Method& method, const FlatProgram& program, const Cap& cap,
            const Postsolve& given)
      : run_(run),
        method_(method),
        program_(program),
        cap_(cap),
        given_(given),
        tol_(kTrialTolerance * run.settings().tol),
        x_(run.start().begin(), run.start().end()) {}

  void search() {
    const double price = cap_.known_price().value_or(0);
    ReducedSolution first = solve(cap_.at_price(price), price);
    const bool is_unbounded = first.status == Status::kUnbounded;
    if (!learn(std::move(first), price) && !is_unbounded) return;
    if (run_.ended() || cap_.known_price()) return;
    const bool by_level = suits_levels(is_unbounded);
    if ((is_unbounded && !by_level) || !find_least_excess()) return;
    for (int trial = 0; trial < kMostCapTrials && has_gap(); ++trial) {
      if (!(by_level ? try_level() : try_price())) return;
    }
  }

 private:
  bool has_gap() const {
    const double upper = frontier_.upper();
    return !run_.ended() && upper - frontier_.lower() > kClosedFrontier * tol_ * std::abs(upper);
  }

  // Levels take about half as many trials as prices, and none makes the problem unbounded. But a
  // loss in the objective would have to stay lifted.
  bool suits_levels(bool is_unbounded) const {
    if (std::ranges::any_of(program_.curvature, [](double entry) { return entry != 0; }))
      return false;
    const FlatProgram variant = cap_.at_level(0, 1);
    const Reductions reductions(variant);
    return is_unbounded
               ? reductions.are_worthwhile()
               : reductions.kept_variables() <= Reductions(cap_.at_price(1)).kept_variables();
  }

  // `price` is the cap's in the variant.
  ReducedSolution solve(const FlatProgram& variant, double price) {
    const Reductions reductions(variant);
    if (reductions.kept_variables() == 0) return {Status::kStalled, {}, {}, {}};
    ReducedSolution solution = solve_reduced(run_, method_, {variant, reductions, x_, tol_, &cap_});
    if (is_solved(solution)) cap_.restore_multipliers(variant, price, solution.multipliers);
    return solution;
  }

  // Adds a solution at this price, if it is one, and offers the best that is then known.
  bool learn(ReducedSolution solution, double price) {
    if (!is_solved(solution)) return false;
    run_.without_time_limit([&] { add_to_frontier(std::move(solution), price); });
    return true;
  }

  void add_to_frontier(ReducedSolution solution, double price) {
    const CertificatePtr proof =
        std::isfinite(price) ? given_.bound(solution.tangent_at, solution.multipliers) : nullptr;
    Vector g(x_.size());
    const double value = run_.evaluate(solution.x, g);
    const double excess = cap_.excess(solution.x);
    frontier_.add({value, excess, price}, std::move(solution.x));
    x_ = frontier_.blend();
    cap_.take_up_excess(x_);
    run_.domain().project(x_);
    // A blend can still improve, and a solution at the right price cannot.
    given_.offer(x_, proof,
                 price == cap_.known_price().value_or(0) ? Standard::kTolerance : Standard::kAim);
  }

  bool try_price() {
    const double price = frontier_.next_price();
    return learn(solve(cap_.at_price(price), price), price);
  }

  // The level's multiplier is the weight that the objective has beside the cap.
  bool try_level() {
    const double terms = abs_dot(program_.cost, x_);  // the size of the objective, unless zero
    const double level = frontier_.next_level(terms > 0 ? terms : 1, tol_);
    const double price = frontier_.price_of(level);
    ReducedSolution solution = solve(cap_.at_level(level, price), price);
    if (!is_solved(solution)) return false;
    const double weight = solution.multipliers.back();
    solution.multipliers.pop_back();
    if (weight > 0) rescale(solution.multipliers, 1 / weight);
    return learn(std::move(solution), weight > 0 ? price / weight : kInfinity);
  }

  // Minimises the loss alone, and returns whether its least value is below the cap.
  bool find_least_excess() {
    ReducedSolution solution = solve(cap_.alone(), 1);
    if (!is_solved(solution)) return false;
    const double excess = cap_.excess(solution.x);
    if (excess > 0) given_.offer_farkas_certificate(solution.multipliers);
    learn(std::move(solution), kInfinity);
    return excess < 0;
  }

  Run& run_;
  const Method& method_;
  const FlatProgram& program_;
  const Cap& cap_;
  const Postsolve& given_;
  double tol_;  // of each solve
  Frontier frontier_;
  Vector x_;  // the best point on it
};

}  // namespace

// A tall solve gains by the dense kernels, by reading a sample, or by being rid of cones.
bool is_worth_searching(const Cap& cap) {
  const FlatProgram variant = cap.at_price(1);
  const Reductions reductions(variant);
  const auto sample = static_cast<double>(tuning::least_sample(reductions.kept_variables()));
  const bool is_sampled =
      static_cast<double>(reductions.loss_rows().size()) >= tuning::kLossGrowth * sample;
  return reductions.are_worthwhile() &&
         (cap.known_price() || reductions.leaves_dense_rows() || is_sampled || cap.has_squares());
}

void search_cap(Run& run, const Method& method, const FlatProgram& program, const Cap& cap,
                const Postsolve& given) {
  CapSearch(run, method, program, cap, given).search();
}

}  // namespace subgrad
