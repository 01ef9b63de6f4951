#include "subgrad/newton/newton_center.hpp"

#include "subgrad/master/tuning.hpp"
#include "subgrad/run/messages.hpp"

namespace subgrad {
namespace {

// Of the decrement: what a step may cost beyond its tangent. A quadratic costs half.
constexpr double kAllowedCurvature = 0.9;
// An exponential may rise by far more than any parabola shows, so no cut is deeper than this.
constexpr double kDeepestCut = 0.1;
// After so many halvings a step is lost in the rounding of its start.
constexpr int kMostNewtonBacktracks = 60;
// Of a logarithm in one step. Each later step wins back only a few.
constexpr double kDeepestFall = 5;

}  // namespace

NewtonCenter::NewtonCenter(Run& run) : run_(run) {
  for (const SmoothTerm& term : smooth_terms(run.problem())) {
    const NewtonModel& model = models_.emplace_back(term, run.domain().bounded(), run.context());
    if (model.has_root())
      most_rows_ = std::max(most_rows_, static_cast<double>(model.loss().rows->rows()));
  }
  rows_ = most_rows_;
  const auto least = static_cast<double>(2 * tuning::least_sample(run.problem().size()));
  while (!run.settings().warm_start && rows_ >= tuning::kLossGrowth * least)
    rows_ /= tuning::kLossGrowth;
}

// Logarithms of positive data are finite where x is all ones.
bool NewtonCenter::begin() {
  Vector ones(run_.problem().size(), 1);
  run_.domain().project(ones);
  if (try_to_move({run_.start().begin(), run_.start().end()}) || try_to_move(ones)) return true;
  const Residuals start = run_.residuals_at(run_.start());
  if (std::isinf(start.fun + start.violation.absolute)) throw InfiniteStart(kStartOutsideLoss);
  return false;
}

// It is about n mean squares of the working residuals.
double NewtonCenter::sampling_noise(const Forecast& forecast) const {
  double noise = 0;
  for (size_t k = 0; k < models_.size(); ++k) {
    const NewtonModel& model = models_[k];
    const Aggregate& sums = model.at_center().aggregate;
    noise += forecast.prices[k] * model.at_center().scale * sums.curved_value / sums.rows_read;
  }
  return noise * static_cast<double>(x_.size());
}

// A sample's solution may lie outside the domain of a row that it lacks.
bool NewtonCenter::enlarge_sample(View point) {
  rows_ *= tuning::kLossGrowth;
  if (try_to_move({point.begin(), point.end()})) return true;
  rows_ = most_rows_;
  return begin();
}

// Empty if a loss or its derivatives are infinite there.
std::optional<NewtonCenter::Readings> NewtonCenter::read(View x) {
  run_.count_evaluation();
  Readings readings;
  for (const NewtonModel& model : models_) {
    const SmoothLoss::Reading& reading =
        readings.emplace_back(model.read(x, rows_, run_.context()));
    const bool is_outside =
        Curve::of(model.loss().curve).shape().needs_positive && reading.aggregate.least <= 0;
    if (is_outside || std::isinf(reading.value) || !all_finite(reading.aggregate.hessian))
      return std::nullopt;
  }
  return readings;
}

void NewtonCenter::move_to(Vector x, Readings readings) {
  x_ = std::move(x);
  for (size_t k = 0; k < models_.size(); ++k)
    models_[k].center_at(x_, std::move(readings[k]), run_.context());
}

bool NewtonCenter::try_to_move(Vector x) {
  std::optional<Readings> readings = read(x);
  if (readings) move_to(std::move(x), std::move(*readings));
  return readings.has_value();
}

Forecast NewtonCenter::forecast(View point, Vector prices) const {
  Forecast forecast{{point.begin(), point.end()}, std::move(prices)};
  axpy(-1, x_, forecast.move);
  for (size_t k = 0; k < models_.size(); ++k) {
    const SmoothLoss::Reading& center = models_[k].at_center();
    const double price = forecast.prices[k];
    forecast.slope += price * center.scale * dot(center.aggregate.slope, forecast.move);
    forecast.decrement += price * models_[k].decrement(forecast.move);
    forecast.rounding += price * kAllowance * center.terms;
    if (models_[k].term().owner == kObjective) forecast.offset += models_[k].offset();
  }
  return forecast;
}

// The model's solution gains <H d, d> over the tangent, with all other terms and the constraints
// counted. So the objective falls as long as the smooth losses cost less than that beyond it.
bool NewtonCenter::search(const Forecast& forecast) {
  if (const std::optional<Vector> bent = bent_at_zero(forecast.move); bent && try_to_move(*bent))
    return true;
  double share = 1;
  for (int round = 0; round < kMostNewtonBacktracks; ++round) {
    Vector x = x_;
    axpy(share, forecast.move, x);
    std::optional<Readings> readings = read(x);
    if (!readings) {
      share /= 2;
      continue;
    }
    double excess = -share * forecast.slope;
    for (size_t k = 0; k < models_.size(); ++k)
      excess += forecast.prices[k] * ((*readings)[k].value - models_[k].at_center().value);
    const double allowed = kAllowedCurvature * share * forecast.decrement;
    if (excess <= allowed + forecast.rounding) {
      move_to(std::move(x), std::move(*readings));
      return true;
    }
    share *= clip(allowed / excess / 2, kDeepestCut, 0.5);
  }
  return false;
}

// Under an entropy, x e^(d / x) is Newton's step on the dual. It is for a move that takes some
// weight most of the way to 0, which would hold all the others back.
std::optional<Vector> NewtonCenter::bent_at_zero(View move) const {
  const auto is_entropy = [](const NewtonModel& model) { return model.loss().is_entropy_of_x(); };
  if (std::ranges::none_of(models_, is_entropy)) return std::nullopt;
  Vector x = x_;
  bool is_deep = false;
  for (size_t j = 0; j < x.size(); ++j) {
    is_deep = is_deep || move[j] < -x[j] / 2;
    x[j] = move[j] < 0 ? x[j] * std::exp(std::max(move[j] / x[j], -kDeepestFall)) : x[j] + move[j];
  }
  return is_deep ? std::optional(x) : std::nullopt;
}

}  // namespace subgrad
