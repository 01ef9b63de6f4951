#include "subgrad/qp/ipm/barrier.hpp"

#include "subgrad/qp/ipm/face_polish.hpp"
#include "subgrad/qp/tuning.hpp"

namespace subgrad {
namespace {

// A step's error, over the point's: small enough never to be what limits the progress.
constexpr double kSolveAccuracy = 1e-7;
constexpr double kBestAccuracy = 1e-15;
// Where the solution is zero, errors are measured against this share of the first sizes.
constexpr double kLeastShare = 1e-6;
// Of the way to the boundary: Mehrotra's share for a full step, and less for a short one.
constexpr double kStepShare = 0.995;
constexpr double kShortStepShare = 0.8;
// Gondzio's correctors, with his constants: each costs a solve, and a good step needs none.
constexpr int kMostCorrectors = 2;
constexpr double kGoodStep = 0.8;
constexpr double kStepAmbition = 0.2;
constexpr double kProductSpread = 10;
// On many loss rows a solve costs as much as the factors, so only a poor step is worth mending.
constexpr double kGoodLossStep = 0.3;
// A solve has ended if it gains less than this factor in so many steps; sooner near the end.
constexpr double kBarrierProgress = 0.8;
constexpr int kBarrierPatience = 15;
constexpr int kLatePatience = 3;
constexpr int kMostBarrierSteps = 300;
// In first lengths: beyond one a ray is suspected, and beyond the other nothing else is left.
constexpr double kDivergingLength = 1e6;
constexpr double kLostLength = 1e24;
// Infeasibility is put to the test once the multipliers rule out points this many times farther.
constexpr double kInfeasibleReach = 100;

double gap_after(const BarrierPoint& point, const BarrierPoint& move, double primal, double dual) {
  const auto products = [&](View slack, View slack_move, View y, View y_move) {
    double sum = 0;
    for (size_t k = 0; k < slack.size(); ++k)
      sum += (slack[k] + primal * slack_move[k]) * (y[k] + dual * y_move[k]);
    return sum;
  };
  return products(point.excess, move.excess, point.room, move.room) +
         products(point.cone_slack, move.cone_slack, point.cone_y, move.cone_y);
}

}  // namespace

Barrier::Barrier(const Program& program, KktSystem& system, double least_dual_size)
    : terms_(program),
      solver_(terms_, system),
      least_dual_size_(least_dual_size),

      good_step_(2 * std::ranges::count_if(program.info, &RowInfo::is_loss) >
                         std::ssize(program.info)
                     ? kGoodLossStep
                     : kGoodStep) {}

Barrier::State Barrier::step(const QpCall& call) {
  ++steps_;
  if (point_.z.empty() && !begin(call.context)) return State::kStuck;
  const BarrierPoint before = point_;
  if (take_step(call.context)) return judge(before, call.options.accuracy);
  return best_.worst() <= tuning::kUsable ? State::kSolved : State::kStuck;
}

bool Barrier::is_rough() const { return last_error_ <= tuning::kRough; }
double Barrier::larger_start() const {
  constexpr double kOutgrown = 100;
  const bool began_too_small = least_dual_size_ == 0 &&
                               dual_size() > kOutgrown * first_dual_size_ &&
                               std::isfinite(dual_size());
  return began_too_small ? kOutgrown * dual_size() : 0;
}

bool Barrier::feasible() const { return best_.primal <= tuning::kExact; }
bool Barrier::dual_feasible() const { return best_.dual <= tuning::kExact; }
bool Barrier::begin(Context& context) {
  std::optional<BarrierStart> start = barrier_start(terms_, solver_, least_dual_size_, context);
  if (start) start_from(std::move(*start));
  return start.has_value();
}

BarrierStart Barrier::start_on(const std::vector<bool>& rows) const {
  return {terms_.on_rows(point_, rows), first_length_, first_dual_size_};
}

void Barrier::start_from(BarrierStart start) {
  point_ = std::move(start.point);
  first_length_ = start.length;
  first_dual_size_ = start.dual_size;
  first_gap_ = terms_.gap(point_);
  residuals_ = terms_.residuals(point_);
}

void Barrier::start_with_more_rows(BarrierStart start, size_t old_rows) {
  extend_start(terms_, old_rows, start);
  start_from(std::move(start));
}

bool Barrier::take_step(Context& context) {
  const std::vector<ComplementaryPair>& pairs = terms_.pairs();
  Vector inverse_curvature(terms_.all().size());
  for (size_t k = 0; k < inverse_curvature.size(); ++k)
    inverse_curvature[k] = terms_.all()[k].inverse_curvature;
  for (size_t p = 0; p < pairs.size(); ++p)
    inverse_curvature[pairs[p].term] += point_.excess[p] / point_.room[p];
  const double unit = length() / dual_size();
  if (!solver_.factor(std::move(inverse_curvature), point_, unit, context)) return false;

  // The predictor aims at products of zero, and how far it gets sets the corrector's aim.
  accuracy_ = length() * std::max(kBestAccuracy, kSolveAccuracy * last_error_);
  BarrierPoint move = direction(Vector(pairs.size()), Vector(point_.cone_y.size()));
  Lengths lengths = longest_step(move);
  size_t products = pairs.size();
  for (const Block& cone : terms_.cones()) products += cone.kind->barrier().degree();
  if (products > 0) {
    const double primal = std::min(1.0, lengths.primal);
    const double dual = std::min(1.0, lengths.dual);
    const double gap = terms_.gap(point_);
    const double share = std::pow(clip(gap_after(point_, move, primal, dual) / gap, 0, 1), 3);
    // If the residuals fell faster than the gap, a program with no interior would diverge.
    for (Vector* part : {&residuals_.terms, &residuals_.cones, &residuals_.dual})
      rescale(*part, 1 - share);
    move = correct(move, share * gap / static_cast<double>(products));
    lengths = longest_step(move);
  }
  // A short step that went all the way would leave the next one as short.
  const auto inside = [](double length) {
    return std::min(1.0, std::lerp(kShortStepShare, kStepShare, std::min(1.0, length)) * length);
  };
  point_.move(move, inside(lengths.primal), inside(lengths.dual));
  residuals_ = terms_.residuals(point_);
  return all_finite(point_.z) && all_finite(residuals_.dual) && std::isfinite(terms_.gap(point_));
}

// The Newton step for excess * room = target, and for the cones' aims.
BarrierPoint Barrier::direction(View pair_targets, const Vector& cone_aims) {
  const std::vector<ComplementaryPair>& pairs = terms_.pairs();
  Vector h = residuals_.terms;
  rescale(h, -1);
  for (size_t p = 0; p < pairs.size(); ++p)
    h[pairs[p].term] += pairs[p].sign * (pair_targets[p] / point_.room[p] - point_.excess[p]);

  Vector cone_h = cone_aims;
  for (size_t i = 0; i < cone_h.size(); ++i)
    cone_h[i] = point_.cone_slack[i] - cone_h[i] - residuals_.cones[i];

  BarrierPoint move = solver_.solve(h, cone_h, residuals_, accuracy_);
  for (size_t p = 0; p < pairs.size(); ++p) {
    move.room[p] = -pairs[p].sign * move.y[pairs[p].term];
    move.excess[p] =
        (pair_targets[p] - point_.excess[p] * move.room[p]) / point_.room[p] - point_.excess[p];
  }
  return move;
}

// Aims at equal products, less the second-order term that the predictor left out.
BarrierPoint Barrier::correct(const BarrierPoint& predictor, double mean_product) {
  Vector targets(predictor.excess.size());
  for (size_t p = 0; p < targets.size(); ++p)
    targets[p] = mean_product - predictor.excess[p] * predictor.room[p];
  Vector cone_aims(predictor.cone_y.size());
  for (size_t c = 0; c < terms_.cones().size(); ++c) {
    const Block cone = terms_.cones()[c];
    cone.kind->barrier().aim({cone.of(point_.cone_slack), cone.of(point_.cone_y),
                              cone.of(predictor.cone_slack), cone.of(predictor.cone_y)},
                             solver_.scaling(c), mean_product, cone.of(cone_aims));
  }
  BarrierPoint move = direction(targets, cone_aims);

  // Gondzio's correctors: try for a longer step, and mend the products that it would spoil.
  Lengths lengths = longest_step(move);
  for (int round = 0; round < kMostCorrectors && !targets.empty(); ++round) {
    const double shorter = std::min(lengths.primal, lengths.dual);
    if (shorter >= good_step_) break;
    const double primal = std::min(1.0, lengths.primal + kStepAmbition);
    const double dual = std::min(1.0, lengths.dual + kStepAmbition);
    const double highest = kProductSpread * mean_product;
    for (size_t p = 0; p < targets.size(); ++p) {
      const double product =
          (point_.excess[p] + primal * move.excess[p]) * (point_.room[p] + dual * move.room[p]);
      targets[p] +=
          std::max(-highest, clip(product, mean_product / kProductSpread, highest) - product);
    }
    BarrierPoint mended = direction(targets, cone_aims);
    lengths = longest_step(mended);
    if (std::min(lengths.primal, lengths.dual) <= shorter) break;
    move = std::move(mended);
  }
  return move;
}

Barrier::Lengths Barrier::longest_step(const BarrierPoint& direction) const {
  const auto longest = [&](View values, View changes) {
    double length = 1 / kShortStepShare;  // which is as good as any longer one
    for (size_t p = 0; p < values.size(); ++p) {
      if (values[p] + length * changes[p] < 0) length = -values[p] / changes[p];
    }
    return length;
  };
  const double primal = longest(point_.excess, direction.excess);
  const double dual = longest(point_.room, direction.room);
  // Curvature ties z and y together, and a cone's scaling ties its two vectors.
  if (!terms_.is_curved() && terms_.cones().empty()) return {primal, dual};
  double both = std::min(primal, dual);
  for (const Block& cone : terms_.cones()) {
    const ConeBarrier& barrier = cone.kind->barrier();
    both = barrier.primal_step(cone.of(point_.cone_slack), cone.of(direction.cone_slack), both);
    both = barrier.dual_step(cone.of(point_.cone_y), cone.of(direction.cone_y), both);
  }
  return {both, both};
}

double Barrier::length() const { return std::max(max_abs(point_.z), kLeastShare * first_length_); }

double Barrier::dual_size() const {
  return std::max({residuals_.gradient_size, max_abs(point_.y), max_abs(point_.cone_y),
                   kLeastShare * first_dual_size_});
}

Barrier::Errors Barrier::errors(const BarrierPoint& point, const KktResiduals& residuals) const {
  const Program& program = terms_.program();
  double value = abs_dot(program.cost, point.z) + abs_dot(program.gradient(point.z), point.z);
  for (size_t p = 0; p < point.excess.size(); ++p)
    value += std::abs(terms_.pairs()[p].dual_bound) * point.excess[p];
  for (size_t k = 0; k < point.y.size() && terms_.is_curved(); ++k)
    value += terms_.all()[k].inverse_curvature * square(point.y[k]);
  const double least_value = std::max(kLeastShare * length() * dual_size(), value);
  return {residuals.primal_size() / length(), max_abs(residuals.dual) / dual_size(),
          terms_.gap(point) / least_value};
}

void Barrier::offer(const BarrierPoint& point, Errors errors) {
  // Far from a solution the errors say little, and the latest point shows where it is heading.
  if (errors.worst() >= best_.worst() && best_.worst() <= tuning::kUsable) return;
  best_ = errors;
  iterate_ = {point.z, terms_.duals(point)};
}

Barrier::State Barrier::judge(const BarrierPoint& before, Accuracy accuracy) {
  const Errors now = errors(point_, residuals_);
  last_error_ = std::min(1.0, now.worst());
  offer(point_, now);
  if (accuracy == Accuracy::kRough && now.worst() <= tuning::kRough) return State::kSolved;
  if (now.worst() <= tuning::kNear) {
    if (const auto face = polish_on_face(terms_, solver_, before, point_, length(), dual_size()))
      offer(*face, errors(*face, terms_.residuals(*face)));
  }
  if (best_.worst() <= tuning::kExact) return State::kSolved;

  // The three fall together while all is well. Unlike the errors, they do not follow the point.
  const double progress = residuals_.primal_size() / first_length_ +
                          max_abs(residuals_.dual) / first_dual_size_ +
                          (first_gap_ > 0 ? terms_.gap(point_) / first_gap_ : 0);
  if (progress < kBarrierProgress * marked_progress_) {
    marked_progress_ = progress;
    marked_at_ = steps_;
  }
  const bool usable = best_.worst() <= tuning::kUsable;
  const int patience = best_.worst() <= tuning::kNear ? kLatePatience : kBarrierPatience;
  if (length() > kLostLength * first_length_) return State::kStuck;
  if (steps_ - marked_at_ > patience || steps_ >= kMostBarrierSteps)
    return usable ? State::kSolved : State::kStuck;
  if (seems_infeasible()) return State::kSeemsInfeasible;
  if (best_.worst() <= tuning::kNear) return State::kNear;
  return length() > kDivergingLength * first_length_ ? State::kDiverging : State::kIterating;
}

// Without the objective, the multipliers may show that no point near this one meets the rows.
bool Barrier::seems_infeasible() const {
  const Program& program = terms_.program();
  Vector slope = residuals_.dual;
  axpy(-1, program.gradient(point_.z), slope);
  const double margin =
      dot(point_.y, residuals_.terms) + dot(point_.cone_y, residuals_.cones) - terms_.gap(point_);
  return margin > kInfeasibleReach * length() * sum_abs(slope);
}

}  // namespace subgrad
