#include "subgrad/fit/sparse_fit.hpp"

#include <utility>

#include "subgrad/master/faint_directions.hpp"
#include "subgrad/master/tuning.hpp"
#include "subgrad/repair/variables.hpp"
#include "subgrad/rows/selection.hpp"

namespace subgrad {
namespace {

// In fewer, the master's own solvers take a millisecond or two.
constexpr size_t kFewestFitVariables = 50;
// Any columns of a sparse matrix take a read of all of it, so a step takes in this many times more.
constexpr size_t kSparseGrowth = 8;
// Of the gain that the tangent promises.
constexpr double kLeastGainShare = 1e-4;
constexpr int kMostFitBacktracks = 40;
// Of the curvature that stands in beyond a kink, after a whole step or a shortened one.
constexpr double kSecantShrinkage = 0.1;
// Steps in a row that neither lower the value nor halve the slopes.
constexpr int kMostIdleFitSteps = 3;
// Newton's method takes some ten. With so many, the data are separated or nearly dependent.
constexpr int kMostFitSteps = 100;

// With more rows than n^2, a model from samples of them costs less than these steps' passes.
bool suits(const FitForm& form) {
  const size_t n = form.cost.size();
  const bool has_bounds = std::ranges::max(form.bounds.lower) > -kInfinity ||
                          std::ranges::min(form.bounds.upper) < kInfinity;
  return form.loss.rows->rows() <= n * n && (max_abs(form.l1) > 0 || has_bounds);
}

// Whether the checker's allowance could hide what sets some columns without a penalty apart.
bool has_faint_columns(const FitForm& form, Context& context) {
  std::vector<bool> is_free(form.cost.size());
  for (size_t j = 0; j < is_free.size(); ++j)
    is_free[j] =
        form.l1[j] + form.l2[j] == 0 && std::isinf(form.bounds.upper[j] - form.bounds.lower[j]);
  if (std::ranges::count(is_free, true) < 2) return false;
  Cuts sample;
  form.term->sample_rows(tuning::kSampleRows, sample, context);
  return !faintly_independent_columns(sample, is_free, context).empty();
}

class SparseFit {
 public:
  SparseFit(Run& run, const FitForm& form, FitMemory& memory)
      : run_(run),
        form_(form),
        memory_(memory),
        x_(memory.x),
        g_(memory.gradient),
        model_(memory.model) {}

  bool solve() {
    if (!begin()) return false;
    ++run_.context().counts["drivers.fit"];
    for (int steps = 0; !is_proved(idle_steps_ == kMostIdleFitSteps); ++steps) {
      if (idle_steps_ == kMostIdleFitSteps || steps == kMostFitSteps) return false;
      // The next line may end the run, and it is then owed a bound.
      run_.propose_duals(
          [&run = run_, form = form_, x = x_, g = g_] { return certificate(run, form, x, g); });
      if (!run_.proceed(tuning::kMostIterations)) return true;
      if (!load_columns() || !search(model_.minimize(form_, x_, g_, run_.context()))) return false;
      run_.complete_step(x_, [this] { return Residuals{fun_}; });
      run_.record_history();
    }
    run_.context().counts["columns_kept"] = std::ssize(model_.columns());
    run_.finish();
    return true;
  }

 private:
  bool begin() {
    const Loss& last = memory_.loss;
    if (!form_.is_quadratic() || last.rows != form_.loss.rows || last.factor != form_.loss.factor ||
        !(last.dual_bounds == form_.loss.dual_bounds))
      memory_ = {.loss = form_.loss};
    if (!std::ranges::equal(x_, run_.start())) {
      Vector g(form_.cost.size());
      memory_.value = evaluate_loss(run_.start(), g);
      x_.assign(run_.start().begin(), run_.start().end());
      g_ = std::move(g);
    }
    fun_ = memory_.value + penalty(x_);
    if (!std::isfinite(fun_)) return false;
    run_.offer_point(x_, {fun_});
    return true;
  }

  double evaluate_loss(View x, Span g) {
    run_.count_evaluation();
    return form_.term->evaluate(x, g, run_.context());
  }

  double penalty(View x) const {
    Vector g(x.size());
    return abs_dot(form_.l1, x) + SimpleTerm{0, run_.problem().regularizer.l2}.value(x) +
           (form_.polynomial ? form_.polynomial->evaluate(x, g, run_.context()) : 0);
  }

  double least_slope(size_t j) const { return form_.least_slope(j, x_[j], g_[j]); }

  bool is_in_use(size_t j) const {
    return x_[j] != form_.bounds.lower[j] && x_[j] != form_.bounds.upper[j] &&
           (x_[j] != 0 || form_.l1[j] == 0);
  }

  // Those in use, and as many again that would gain the most. A model that has them all may stay.
  bool load_columns() {
    const size_t n = x_.size();
    std::vector<bool> is_loaded(n);
    for (const size_t j : model_.columns()) is_loaded[j] = true;
    std::vector<bool> wanted(n);
    bool lacks_any = false;
    size_t used = 0;
    for (size_t j = 0; j < n; ++j) {
      wanted[j] = is_in_use(j) || (is_loaded[j] && least_slope(j) != 0);
      lacks_any = lacks_any || (!is_loaded[j] && least_slope(j) != 0);
      used += wanted[j] ? 1 : 0;
    }
    if (!lacks_any && !model_.columns().empty() && form_.is_quadratic() && !model_.wants_root())
      return true;
    // Columns that nearly gain come too, since a model of squares is to serve several steps.
    const size_t count = std::max(used, static_cast<size_t>(2 * std::sqrt(n)));
    Selection best(count * (form_.data().a.sparse() ? kSparseGrowth : 1));
    for (size_t j = 0; j < n; ++j) {
      const double slope = g_[j] + form_.cost[j];
      const bool is_held = x_[j] == (slope > 0 ? form_.bounds.lower[j] : form_.bounds.upper[j]);
      const double gain = (is_held ? -std::abs(slope) : std::abs(slope)) - form_.l1[j];
      if (!wanted[j] && (least_slope(j) != 0 || form_.is_quadratic())) best.offer(-gain, j);
    }
    for (const Ranked& column : best.take()) wanted[column.index] = true;
    std::vector<size_t> columns;
    for (size_t j = 0; j < n; ++j) {
      if (wanted[j]) columns.push_back(j);
    }
    return !columns.empty() &&
           model_.load(form_, std::move(columns),
                       form_.root_curvatures(x_, secant_share_, run_.context()), run_.context());
  }

  // Halves the way to the model's minimum until the objective falls, as far as rounding shows.
  bool search(Vector point) {
    Vector g(point.size());
    for (int round = 0; round < kMostFitBacktracks && all_finite(point); ++round) {
      const double value = evaluate_loss(point, g);
      const double fun = value + penalty(point);
      const double promise = dot(g_, point) - dot(g_, x_) + (fun - value) - (fun_ - memory_.value);
      const double rounding =
          kAllowance * (std::abs(value) + std::abs(fun - value) + abs_dot(g_, x_));
      if (fun <= fun_ + kLeastGainShare * promise + rounding) {
        secant_share_ = round == 0 ? secant_share_ * kSecantShrinkage : std::sqrt(secant_share_);
        memory_.value = value;
        x_ = std::move(point);
        g_ = std::move(g);
        note_progress(std::exchange(fun_, fun) - fun > rounding);
        run_.offer_point(x_, {fun_});
        return true;
      }
      for (size_t j = 0; j < point.size(); ++j) point[j] = std::midpoint(point[j], x_[j]);
    }
    return false;
  }

  void note_progress(bool has_fallen) {
    double error = 0;
    for (size_t k = 0; k < model_.columns().size(); ++k)
      error = std::max(error, std::abs(least_slope(model_.columns()[k])) / model_.length(k));
    idle_steps_ = has_fallen || error < least_error_ / 2 ? 0 : idle_steps_ + 1;
    least_error_ = has_fallen ? error : std::min(error, least_error_);
  }

  // The share of the loss's slopes at x that the l1 term can take up in every column.
  static double dual_share(const FitForm& form, View g) {
    double share = 1;
    for (size_t j = 0; j < g.size(); ++j) {
      const double room = form.l1[j] - std::copysign(1.0, g[j]) * form.cost[j];
      const bool is_open = std::isinf(g[j] > 0 ? form.bounds.lower[j] : form.bounds.upper[j]);
      if (is_open && form.l2[j] == 0 && room > 0) share = std::min(share, room / std::abs(g[j]));
    }
    return share;
  }

  static CertificatePtr certificate(Run& run, const FitForm& form, const Vector& x, View g) {
    const double share = dual_share(form, g);
    Cuts tangent;
    tangent.add({g}, {.upper = 0});
    Duals duals{.cuts = tangent,
                .y = {share},
                .terms = {&form.term, 1},
                .z = x,
                .l1_slope = Vector(max_abs(form.l1) > 0 ? x.size() : 0),
                .losses = {{0, {.x = x, .share = share}}}};
    absorb_residuals(run.problem(), {x, form.bounds.lower, form.bounds.upper, form.l2, {}}, duals,
                     run.context());
    duals.y.clear();  // the checker sums the loss itself
    return run.certify(std::move(duals));
  }

  // The checker takes a pass, so it waits until the gradient shows that it would accept.
  bool seems_optimal() const {
    const double share = dual_share(form_, g_);
    double gap = square(1 - share) * std::abs(memory_.value);
    for (size_t j = 0; j < x_.size(); ++j) {
      const double slope = form_.least_slope(j, x_[j], share * g_[j]);
      const double room =
          std::abs(x_[j] - (slope > 0 ? form_.bounds.lower[j] : form_.bounds.upper[j]));
      const bool has_kink_ahead = form_.l1[j] > 0 && slope * x_[j] > 0;
      if (slope == 0) continue;
      if (form_.l2[j] > 0) {
        gap += square(slope) / form_.l2[j];
      } else if (has_kink_ahead || std::isfinite(room)) {
        gap += std::abs(slope) * (has_kink_ahead ? std::abs(x_[j]) : room);
      } else if (std::abs(slope) > kAllowance * (terms_.empty() ? kInfinity : terms_[j])) {
        return false;
      } else {
        gap += std::abs(slope * x_[j]);
      }
    }
    return gap <= run_.settings().tol * std::abs(fun_);
  }

  bool is_proved(bool is_last) {
    if (!is_last && !seems_optimal()) return false;
    const CertificatePtr proof = certificate(run_, form_, x_, g_);
    run_.offer_bound(proof);
    terms_.resize(x_.size());
    for (size_t j = 0; j < x_.size() && proof; ++j) terms_[j] = proof->residual_terms(j);
    return run_.prove({x_, {fun_}, proof}, is_last ? Standard::kSolved : Standard::kAim);
  }

  Run& run_;
  const FitForm& form_;
  FitMemory& memory_;
  Vector& x_;
  Vector& g_;  // of the loss
  ColumnModel& model_;
  double fun_ = kInfinity;
  double secant_share_ = 1;
  Vector terms_;  // of each column's residual, in the last certificate
  double least_error_ = kInfinity;
  int idle_steps_ = 0;
};

}  // namespace

bool sparse_fit(Run& run, FitMemory& memory) {
  const bool may_be_fit = run.settings().route.fits && run.problem().size() >= kFewestFitVariables;
  const std::optional<FitForm> form = may_be_fit ? FitForm::of(run.problem()) : std::nullopt;
  if (form && suits(*form) && !has_faint_columns(*form, run.context()) &&
      SparseFit(run, *form, memory).solve())
    return true;
  memory = {};
  run.propose_duals(nullptr);
  return false;
}

}  // namespace subgrad
