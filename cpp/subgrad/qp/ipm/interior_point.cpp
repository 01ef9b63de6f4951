#include "subgrad/qp/ipm/interior_point.hpp"

#include <utility>

#include "subgrad/kernels/memory.hpp"
#include "subgrad/qp/ipm/barrier.hpp"
#include "subgrad/qp/ipm/least_violation.hpp"
#include "subgrad/qp/ipm/lifted_caps.hpp"
#include "subgrad/qp/ipm/rotated_cones.hpp"
#include "subgrad/qp/tuning.hpp"
#include "subgrad/qp/work.hpp"
#include "subgrad/rows/working_set.hpp"

namespace subgrad {
namespace {

// In multiples of the rows that matter: dense rows up to an even sample's size are taken whole.
constexpr size_t kDenseRowsTaken = 6;
// A solve on a part of dense rows starts again whenever it has slipped through a hole.
constexpr double kSolvesWithHoles = 3;
// Once the far rows have no more than this share of |y|_1, none will be active, as a rule.
constexpr double kShedDualShare = 2e-3;
// At this error the point shows which rows are missing, and is still well inside the others.
constexpr double kGrowingError = 0.1;

class InteriorPoint final : public InteriorPointSolver {
 public:
  explicit InteriorPoint(const Program& program) : program_(program), part_(program.variables()) {}

  bool update(const Iterate& iterate, const QpCall& call) override {
    least_dual_size_ = 0;
    has_shed_ = false;
    hold(call.options.grows ? std::vector<bool>(program_.rows.size(), true) : first_rows(iterate));
    prepare(call);
    return true;
  }

  double work() const override {
    if (!system_) return kInfinity;
    const KktSystem::Cost cost = system_->cost();
    const bool has_holes = program_.has_dense_rows() && has_left_out_rows_;
    return (has_holes ? kSolvesWithHoles : 1) * tuning::kBarrierSteps *
           barrier_step_work(cost.factor_work, cost.solve_work, part_.rows.cost(),
                             part_.variables());
  }

  QpStatus advance(Iterate& iterate, const QpCall& call) override {
    const bool was_read = last_ == QpStatus::kSolved || last_ == QpStatus::kDiverging ||
                          last_ == QpStatus::kApproximate;
    if (call.options.grows && can_go_on(was_read)) grow(call);
    if (was_read && take_violated_rows()) prepare(call);
    if (!barrier_) return QpStatus::kFailed;
    if (last_ != QpStatus::kSolved) last_ = take_step(call);
    if (last_ == QpStatus::kFailed) return last_;
    if (last_ == QpStatus::kInfeasible && least_violation_) {
      iterate.duals = spread(least_violation_->duals);
      return last_;
    }
    if (last_ != QpStatus::kIterating && !call.options.grows && take_violated_rows()) {
      iterate = {point(), spread(barrier_->iterate().duals)};
      prepare(call);
      return QpStatus::kIterating;
    }
    iterate.duals = spread(barrier_->iterate().duals);
    if (last_ == QpStatus::kSolved && norm(barrier_->iterate().z) > call.options.radius)
      return QpStatus::kInfeasible;
    iterate.z = point();
    if (last_ == QpStatus::kIterating && !call.options.grows && has_rows_to_shed())
      shed_rows(iterate, call);
    return last_;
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

  bool can_go_on(bool was_read) const {
    return barrier_ && !stuck_ && last_ != QpStatus::kDiverging &&
           (was_read || barrier_->error() <= kGrowingError) && has_same_bounds();
  }

  // If the point violates a new row, takes in all, and goes on from where the barrier stands.
  void grow(const QpCall& call) {
    const Vector z = point();
    Vector slacks = program_.slacks(z);
    const size_t old_rows = set_.size();
    for (size_t k = 0; k < old_rows; ++k) slacks[set_[k]] = kLeftOut;
    if (nearest_rows(slacks, 1, -tuning::kExact * max_abs(z)).empty()) return;
    BarrierStart start = barrier_->start_on(std::vector<bool>(old_rows, true));
    bool has_equation = false;
    for (const size_t i : nearest_rows(slacks, slacks.size())) {
      set_.add(i);
      has_equation = has_equation || program_.info[i].is_equality();
    }
    prepare(call);
    if (barrier_ && !has_equation) barrier_->start_with_more_rows(std::move(start), old_rows);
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
    const std::vector<bool> kept = keep_rows(first_rows(iterate));
    BarrierStart start = barrier_->start_on(kept);
    prepare(call);
    if (barrier_) barrier_->start_from(std::move(start));
    has_shed_ = true;
  }

  // Those to begin with from this point, by row of the program.
  std::vector<bool> first_rows(const Iterate& start) const {
    const size_t count = rows_that_matter();
    // Dense rows may be samples of a curve, and a part of those leaves holes that it slips through.
    const size_t most = (program_.has_dense_rows() ? kDenseRowsTaken : 2) * count;
    Vector slacks(program_.rows.size(), kActive);
    if (slacks.size() > most && max_abs(start.duals) > 0) slacks = program_.slacks(start.z);
    const bool is_face = start.duals.size() - std::ranges::count(start.duals, 0.0) <= count;
    size_t spare = count;
    for (size_t i = 0; i < slacks.size(); ++i) {
      const RowInfo& row = program_.info[i];
      const bool has_dual = i < start.duals.size() && start.duals[i] != 0;
      if (row.is_linear() && !row.is_equality() && !(has_dual && is_face)) continue;
      slacks[i] = kActive;
      if (row.is_linear() && spare > 0) --spare;
    }
    return rows_to_hold(slacks, spare);
  }

  // Drops those that are not wanted, and returns which places stay.
  std::vector<bool> keep_rows(const std::vector<bool>& wanted) {
    std::vector<bool> kept(set_.size());
    for (size_t k = 0; k < kept.size(); ++k)
      kept[k] = wanted[set_[k]] && !program_.info[set_[k]].is_free();
    if (std::ranges::count(kept, false) > 0) ordering_.reset();
    set_.keep(kept);
    return kept;
  }

  // New rows come last, so that the ordering still applies if none has gone.
  void hold(const std::vector<bool>& wanted) {
    keep_rows(wanted);
    for (size_t i = 0; i < wanted.size(); ++i) {
      if (wanted[i] && !set_.contains(i) && !program_.info[i].is_free()) set_.add(i);
    }
    has_left_out_rows_ = std::ranges::count(wanted, false) > 0;
  }

  bool has_same_bounds() const {
    const size_t n = program_.variables();
    return part_.variables() >= n &&
           std::ranges::equal(program_.lower, View(part_.lower).first(n)) &&
           std::ranges::equal(program_.upper, View(part_.upper).first(n));
  }

  // Returns whether the barrier's point violates rows or bounds that it was not told of.
  bool take_violated_rows() {
    if (set_.size() == program_.rows.size()) return !has_same_bounds();
    const Vector z = point();
    Vector slacks = program_.slacks(z);
    for (size_t k = 0; k < set_.size(); ++k) slacks[set_[k]] = 0;
    if (has_same_bounds() && std::ranges::min(slacks) >= -tuning::kExact * max_abs(z)) return false;
    hold(rows_to_hold(slacks, z.size(), 0));
    return true;
  }

  // Copies the working set, and starts the barrier afresh on it.
  void prepare(const QpCall& call) {
    barrier_.reset();
    system_.reset();
    part_ = program_.without_rows();
    part_.reserve_more(set_.size(), program_.rows.mean_length());
    for (size_t k = 0; k < set_.size(); ++k) {
      const size_t i = set_[k];
      const Block block = program_.block_of(i);
      if (i != block.first) continue;
      if (block.kind.as<RotatedCone>()) {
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
    for (size_t k = 0; k < duals.size(); ++k) all[set_[k]] = duals[k];
    for (const Block& cone : program_.cones) {
      if (cone.kind.as<RotatedCone>()) rotate_duals(cone.of(all));
    }
    return all;
  }

  const Program& program_;

  WorkingSet set_;
  bool has_left_out_rows_ = false;
  Program part_;  // has the rows of that set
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
