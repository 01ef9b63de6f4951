#include "subgrad/qp/ipm/interior_point.hpp"

#include <utility>

#include "subgrad/kernels/memory.hpp"
#include "subgrad/qp/ipm/barrier.hpp"
#include "subgrad/qp/ipm/least_violation.hpp"
#include "subgrad/qp/ipm/lifted_caps.hpp"
#include "subgrad/qp/ipm/rotated_cones.hpp"
#include "subgrad/qp/tuning.hpp"
#include "subgrad/qp/work.hpp"
#include "subgrad/rows/selection.hpp"

namespace subgrad {
namespace {

// In multiples of the rows that matter: dense rows up to an even sample's size are taken whole.
constexpr size_t kDenseRowsTaken = 6;
// A solve on a part of dense rows starts again whenever it has slipped through a hole.
constexpr double kSolvesWithHoles = 3;
// Once the far rows have no more than this share of |y|_1, none will be active, as a rule.
constexpr double kShedDualShare = 2e-3;

class InteriorPoint final : public InteriorPointSolver {
 public:
  explicit InteriorPoint(const Program& program) : program_(program), part_(program.variables()) {}

  bool update(const Iterate& iterate, const QpCall& call) override {
    least_dual_size_ = 0;
    has_shed_ = false;
    choose_rows(iterate);
    prepare(call);
    return true;
  }

  double work() const override {
    if (!system_) return kInfinity;
    const KktSystem::Cost cost = system_->cost();
    const bool has_holes = program_.has_dense_rows() && std::ranges::count(chosen_, false) > 0;
    return (has_holes ? kSolvesWithHoles : 1) * tuning::kBarrierSteps *
           barrier_step_work(cost.factor_work, cost.solve_work, part_.rows.cost(),
                             part_.variables());
  }

  QpStatus advance(Iterate& iterate, const QpCall& call) override {
    const bool was_read = last_ == QpStatus::kSolved || last_ == QpStatus::kDiverging ||
                          last_ == QpStatus::kApproximate;
    if (was_read && is_outdated()) prepare(call);
    if (!barrier_) return QpStatus::kFailed;
    if (last_ != QpStatus::kSolved) last_ = take_step(call);
    if (last_ == QpStatus::kFailed) return last_;
    if (last_ == QpStatus::kInfeasible && least_violation_) {
      iterate.duals = spread(least_violation_->duals);
      return last_;
    }
    if (last_ != QpStatus::kIterating && is_outdated()) {
      iterate = {point(), spread(barrier_->iterate().duals)};
      prepare(call);
      return QpStatus::kIterating;
    }
    iterate.duals = spread(barrier_->iterate().duals);
    if (last_ == QpStatus::kSolved && norm(barrier_->iterate().z) > call.options.radius)
      return QpStatus::kInfeasible;
    iterate.z = point();
    if (last_ == QpStatus::kIterating && has_rows_to_shed()) shed_rows(iterate, call);
    return last_;
  }

  // The rows have new numbers, so the next update orders them afresh.
  void keep(const std::vector<bool>& /*wanted*/) override {
    sources_.clear();
    ordering_.reset();
  }

 private:
  QpStatus take_step(const QpCall& call) {
    if (stuck_ && least_dual_size_ == 0) return QpStatus::kFailed;
    if (stuck_)
      barrier_ = std::make_unique<Barrier>(part_, *system_, std::exchange(least_dual_size_, 0));
    const Barrier::State state = barrier_->step(call);
    stuck_ = state == Barrier::State::kStuck;
    if (barrier_->iterate().z.empty()) return QpStatus::kFailed;
    const bool rough = call.options.accuracy == Accuracy::kRough;
    const bool ended = stuck_ || state == Barrier::State::kSolved;
    if ((state == Barrier::State::kSeemsInfeasible || (ended && !rough && !barrier_->feasible()) ||
         stuck_) &&
        is_infeasible(ended, call))
      return QpStatus::kInfeasible;
    // An infeasible barrier converges only from a start that is larger than the solution.
    if (stuck_) least_dual_size_ = barrier_->larger_start();
    if (least_dual_size_ > 0) return QpStatus::kIterating;
    if (state == Barrier::State::kSolved) return QpStatus::kSolved;
    if (state == Barrier::State::kNear) return QpStatus::kApproximate;
    return stuck_ || state == Barrier::State::kDiverging ? QpStatus::kDiverging
                                                         : QpStatus::kIterating;
  }

  bool is_infeasible(bool has_ended, const QpCall& call) {
    if (std::ranges::all_of(part_.info, &RowInfo::is_loss)) return false;
    if (!least_violation_)
      least_violation_ = least_violation(part_, call.options.ill_conditioned, call.context);
    return (least_violation_->exact || has_ended) &&
           part_.is_farkas_certificate(least_violation_->duals, call.options.is_projection);
  }

  size_t rows_that_matter() const {
    return tuning::kBarrierRowsPerVariable * program_.variables() + tuning::kSpareRows;
  }

  bool has_rows_to_shed() const {
    const auto is_inequality = [](const RowInfo& row) {
      return row.is_linear() && !row.is_equality();
    };
    return !has_shed_ && !stuck_ && !caps_ && barrier_->is_rough() && !program_.has_dense_rows() &&
           has_same_bounds() &&
           std::cmp_greater(std::ranges::count_if(part_.info, is_inequality),
                            2 * rows_that_matter()) &&
           are_duals_concentrated();
  }

  // A far origin makes any point seem rough, but not its duals.
  bool are_duals_concentrated() const {
    Vector sizes = barrier_->iterate().duals;
    for (double& size : sizes) size = std::abs(size);
    const size_t light = sizes.size() - rows_that_matter();
    std::ranges::nth_element(sizes, sizes.begin() + static_cast<std::ptrdiff_t>(light));
    return sum_abs(View(sizes).first(light)) <= kShedDualShare * sum_abs(sizes);
  }

  // Far rows have hardly any dual by now, so the barrier goes on as well without them.
  void shed_rows(const Iterate& iterate, const QpCall& call) {
    choose_rows(iterate);
    std::vector<bool> kept(sources_.size());
    for (size_t k = 0; k < kept.size(); ++k) kept[k] = chosen_[sources_[k]];
    chosen_.assign(chosen_.size(), false);
    for (size_t k = 0; k < kept.size(); ++k) chosen_[sources_[k]] = kept[k];
    BarrierStart start = barrier_->start_on(kept);
    prepare(call);
    if (barrier_) barrier_->start_from(std::move(start));
    has_shed_ = true;
  }

  void choose_rows(const Iterate& start) {
    const size_t rows = program_.rows.size();
    const size_t count = rows_that_matter();
    // Dense rows may be samples of a curve, and a part of those leaves holes that it slips through.
    const size_t most = (program_.has_dense_rows() ? kDenseRowsTaken : 2) * count;
    const bool choosy = rows > most && max_abs(start.duals) > 0;
    chosen_.assign(rows, !choosy);
    if (!choosy) return;
    Vector products(rows);
    program_.rows.multiply(0, start.z, products);
    Selection nearest(count);
    const bool is_face = start.duals.size() - std::ranges::count(start.duals, 0.0) <= count;
    for (size_t i = 0; i < rows; ++i) {
      const RowInfo& info = program_.info[i];
      const bool has_dual = i < start.duals.size() && start.duals[i] != 0;
      chosen_[i] = !info.is_linear() || info.is_equality() || (has_dual && is_face);
      nearest.offer(-info.violation(products[i]), i);
    }
    for (const Ranked& row : nearest.take()) chosen_[row.index] = true;
  }

  bool has_same_bounds() const {
    const size_t n = program_.variables();
    return part_.variables() >= n &&
           std::ranges::equal(program_.lower, View(part_.lower).first(n)) &&
           std::ranges::equal(program_.upper, View(part_.upper).first(n));
  }

  // Whether the barrier's point violates what it was not told of. Rows that it violates are chosen.
  bool is_outdated() {
    const Vector z = point();
    chosen_.resize(program_.rows.size());
    bool outdated = !has_same_bounds();
    const double negligible = tuning::kExact * max_abs(z);
    Selection nearest(program_.variables());
    std::vector<size_t> violated;
    for (size_t i = 0; i < chosen_.size(); ++i) {
      if (chosen_[i]) continue;
      const double violation = program_.info[i].violation(dot(program_.rows[i], z));
      outdated = outdated || violation > negligible;
      if (violation > 0) violated.push_back(i);
      if (violation <= 0) nearest.offer(-violation, i);
    }
    if (!outdated) return false;
    for (const size_t i : violated) chosen_[i] = true;
    for (const Ranked& row : nearest.take()) chosen_[row.index] = true;
    return true;
  }

  // Copies the chosen rows, and starts the barrier afresh on them. Those of the last part come
  // first, so that if it has lost none, its ordering still applies.
  void prepare(const QpCall& call) {
    barrier_.reset();
    system_.reset();
    std::vector<bool> is_new = chosen_;
    for (const size_t i : sources_) is_new[i] = false;
    const auto is_dropped = [&](size_t i) { return !chosen_[i] || program_.info[i].is_free(); };
    if (std::erase_if(sources_, is_dropped) > 0) ordering_.reset();
    for (size_t i = 0; i < chosen_.size(); ++i) {
      if (is_new[i] && !is_dropped(i)) sources_.push_back(i);
    }
    part_ = program_.without_rows();
    part_.reserve_more(sources_.size(), program_.rows.mean_length());
    for (const size_t i : sources_) {
      const Block block = program_.block_of(i);
      if (i != block.first) continue;
      if (block.kind == ConeKind::kRotated) {
        append_unrotated(program_, block, part_);
      } else {
        part_.append(program_, block);
      }
    }
    caps_.reset();
    if (part_.has_caps()) {
      caps_.emplace(part_);
      ordering_.reset();
    }
    if (caps_ && !call.options.ill_conditioned) system_ = caps_->dense_system(part_);
    if (!system_ || !fits_in_memory(system_->cost().bytes))
      system_ = make_kkt_system(part_, call.options.ill_conditioned, ordering_, call.context);
    if (system_) barrier_ = std::make_unique<Barrier>(part_, *system_);
    last_ = QpStatus::kIterating;
    least_violation_.reset();
    stuck_ = false;
  }

  // Without the variables of the lifted caps.
  Vector point() const {
    Vector z = barrier_->iterate().z;
    z.resize(program_.variables());
    return z;
  }

  Vector spread(Vector duals) const {
    if (caps_) duals = caps_->restore_duals(duals);
    Vector all(program_.rows.size());
    for (size_t k = 0; k < duals.size(); ++k) all[sources_[k]] = duals[k];
    for (const Block cone : program_.cones) {
      if (cone.kind == ConeKind::kRotated) rotate_duals(cone.of(all));
    }
    return all;
  }

  const Program& program_;

  std::vector<bool> chosen_;
  Program part_;
  std::vector<size_t> sources_;  // of the part's rows
  std::optional<LiftedCaps> caps_;
  std::optional<Ordering> ordering_;
  std::unique_ptr<KktSystem> system_;
  std::unique_ptr<Barrier> barrier_;
  QpStatus last_ = QpStatus::kIterating;
  double least_dual_size_ = 0;  // for the start that is to follow a stuck one
  bool has_shed_ = false;

  bool stuck_ = false;
  std::optional<LeastViolation> least_violation_;
};

}  // namespace

std::unique_ptr<InteriorPointSolver> make_interior_point(const Program& program) {
  return std::make_unique<InteriorPoint>(program);
}

}  // namespace subgrad
