#include "subgrad/presolve/reduced_problem.hpp"

#include "subgrad/domains/box.hpp"
#include "subgrad/problem/constraints/cone_constraints.hpp"
#include "subgrad/problem/constraints/linear_constraints.hpp"
#include "subgrad/problem/functions/linear.hpp"
#include "subgrad/problem/functions/loss.hpp"
#include "subgrad/problem/functions/quadratic.hpp"
#include "subgrad/problem/functions/sum.hpp"

namespace subgrad {
namespace {

// Each kind of dual bounds becomes a loss with samples of its own, so many kinds are slow.
constexpr size_t kMostLossGroups = 4;

constexpr Owner kCones = 1;  // their block, after that of the linear rows

}  // namespace

ReducedProblem::ReducedProblem(const FlatProgram& program, const Reductions& reductions,
                               ReducedProblem* last)
    : program_(program),
      reductions_(reductions),
      splits_(find_split_variables(program, reductions)),
      dense_(reductions.leaves_dense_rows()),
      cost_(program.cost),
      offset_(program.offset + reductions.constant()) {
  place_variables();
  constraints_ = RowStore(kept_.size(), dense_);
  heads_ = tails_ = RowStore(kept_.size(), false);
  for (size_t i = 0; i < program.rows.size(); ++i) {
    const FlatRow& row = program.rows[i];
    if (reductions.is_ordinary(i)) add_constraint(i, row.entries, row.lower, row.upper);
  }
  for (const Block cone : program.cones) {
    if (program.rows[cone.first].kind == FlatRow::Kind::kCone) add_cone(cone);
  }
  for (const LossRow& row : reductions.loss_rows()) add_loss_row(row);

  std::vector<FunctionPtr> terms;
  terms.reserve(groups_.size() + 1);
  for (size_t k = 0; k < groups_.size(); ++k) {
    Group& group = groups_[k];
    Group* old = last && k < last->groups_.size() ? &last->groups_[k] : nullptr;
    if (old && old->rows == group.rows && old->targets == group.targets &&
        old->weights == group.weights) {
      std::swap(old->rows, group.rows);
      std::swap(old->targets, group.targets);
      std::swap(old->weights, group.weights);
      group.loss = old->loss;
    } else {
      group.loss =
          make_stored_loss_rows(group.rows.view(), {group.targets.data()}, {group.weights.data()});
    }
    terms.push_back(make_loss(group.loss, group.dual_bounds));
  }
  terms.push_back(smooth_term());
  problem_.objective = terms.size() > 1 ? make_sum(std::move(terms)) : terms[0];
  Matrix a = constraints_.view();
  a.identity = identity_ =
      last && last->constraints_ == constraints_ ? last->identity_ : Matrix::new_identity();
  problem_.constraints = {make_linear_constraints(a, {lower_.data()}, {upper_.data()})};
  if (head_rows_.empty()) return;
  problem_.constraints.push_back(make_cone_constraints({.starts = cone_starts_,
                                                        .a = tails_.view(),
                                                        .b = tail_targets_,
                                                        .c = heads_.view(),
                                                        .d = {head_limits_.data()}}));
}

void ReducedProblem::place_variables() {
  std::vector<bool> is_minus(program_.size());
  Vector lower = program_.bounds.lower;
  for (const SplitVariable& split : splits_) {
    is_minus[split.minus] = true;
    lower[split.plus] = -kInfinity;
  }
  places_.assign(program_.size(), kAll);
  Vector kept_lower;
  Vector kept_upper;
  for (size_t j = 0; j < program_.size(); ++j) {
    if (reductions_.is_eliminated(j) || is_minus[j]) continue;
    places_[j] = kept_.size();
    kept_.push_back(j);
    kept_lower.push_back(lower[j]);
    kept_upper.push_back(program_.bounds.upper[j]);
  }
  problem_.domain = make_box(std::move(kept_lower), std::move(kept_upper));
}

void ReducedProblem::add_constraint(size_t i, Row entries, double lower, double upper) {
  constraints_.add(1, entries, places_);
  lower_.push_back(lower);
  upper_.push_back(upper);
  constraint_rows_.push_back(i);
}

void ReducedProblem::add_cone(Block cone) {
  const size_t head = cone.first;
  heads_.add(-1, program_.rows[head].entries, places_);
  head_limits_.push_back(program_.rows[head].upper);
  head_rows_.push_back(head);
  for (size_t i = head + 1; i < cone.end(); ++i) {
    tails_.add(1, program_.rows[i].entries, places_);
    tail_rows_.push_back(i);
    tail_targets_.push_back(program_.rows[i].upper);
  }
  cone_starts_.push_back(std::ssize(tail_targets_));
}

// A loss needs dual bounds on both sides of zero, so a linear part `shift` goes into the cost.
// Where there are too many kinds of dual bounds, the shift is their middle, which makes the loss
// symmetric.
void ReducedProblem::add_loss_row(const LossRow& row) {
  const auto [lowest, highest, inverse_curvature] = row.dual_bounds;
  double shift = clip(0, lowest, highest);
  if (inverse_curvature == 0 && std::isinf(highest - lowest)) {
    shift = std::isfinite(lowest) ? lowest : highest;
    add_constraint(row.row, reductions_.entries_of(row),
                   std::isinf(lowest) ? row.target : -kInfinity,
                   std::isinf(highest) ? row.target : kInfinity);
    other_sources_.push_back({&row, shift, 1});
  } else if (row.dual_bounds.fixed()) {
    other_sources_.push_back({&row, shift, 0});
  } else if (!add_to_group(row, shift)) {
    const double end = std::isfinite(lowest) ? lowest : highest;
    shift = std::isinf(highest - lowest) ? end : (lowest + highest) / 2;
    add_to_group(row, shift);
  }
  if (shift != 0) axpy(shift, reductions_.entries_of(row), cost_);
  offset_ -= shift * (row.target + inverse_curvature * shift / 2);
}

// The row is scaled so that highest >= -lowest, and a curved loss has its kink at 1.
bool ReducedProblem::add_to_group(const LossRow& row, double shift) {
  const double inverse_curvature = row.dual_bounds.inverse_curvature;
  const double above = row.dual_bounds.highest - shift;
  const double below = shift - row.dual_bounds.lowest;
  const double larger = std::max(above, below);
  const double smaller = std::min(above, below);
  const double finite = std::isinf(larger) ? smaller : larger;
  const double size = inverse_curvature > 0 && finite > 0 && std::isfinite(finite)
                          ? 1 / (inverse_curvature * finite)
                          : 1;
  const double weight = inverse_curvature > 0 ? 1 / (inverse_curvature * size * size) : larger;
  const DualBounds dual_bounds{-smaller / size / weight, larger / size / weight,
                               inverse_curvature > 0 ? 1.0 : 0.0};
  const bool is_short = reductions_.entries_of(row).values.size() <= 2 && kept_.size() > 2;

  const auto same = [](double a, double b) { return a == b || std::abs(a - b) <= kRoundingShare; };
  auto group = std::ranges::find_if(groups_, [&](const Group& other) {
    return same(other.dual_bounds.lowest, dual_bounds.lowest) &&
           same(other.dual_bounds.highest, dual_bounds.highest) &&
           other.dual_bounds.inverse_curvature == dual_bounds.inverse_curvature &&
           other.is_short == is_short;
  });
  if (group == groups_.end()) {
    const bool is_plain = smaller == 0 || std::isinf(smaller) ||
                          same(dual_bounds.lowest, -dual_bounds.highest) ||
                          shift != clip(0, row.dual_bounds.lowest, row.dual_bounds.highest);
    if (groups_.size() >= kMostLossGroups && !is_plain) return false;
    group = groups_.insert(groups_.end(), {dual_bounds, is_short, RowStore(kept_.size(), dense_)});
    if (groups_.size() == 1) group->rows.reserve(reductions_.loss_rows().size());
  }
  const double factor = above >= below ? size : -size;
  group->rows.add(factor, reductions_.entries_of(row), places_);
  group->targets.push_back(factor * (row.target + inverse_curvature * shift));
  group->weights.push_back(weight);
  group->sources.push_back({&row, shift, factor});
  return true;
}

FunctionPtr ReducedProblem::smooth_term() {
  const View concavity = program_.objective.concavity;
  Vector cost;
  Vector kept_concavity;
  bool is_curved = false;
  for (const size_t j : kept_) {
    cost.push_back(cost_[j]);
    if (!concavity.empty()) kept_concavity.push_back(concavity[j]);
    is_curved = is_curved || !program_.is_linear_in(j);
  }
  if (!is_curved) return make_linear(std::move(cost), offset_);
  hessian_ = RowStore(kept_.size(), false);
  Rows copy;
  for (const size_t j : kept_) {
    copy.clear();
    if (program_.coupled[j]) {
      program_.objective.hessian->append_row(j, copy);
    } else {
      copy.push(j, program_.curvature[j]);
      copy.close();
    }
    hessian_.add(1, copy[0], places_);
  }
  return make_quadratic(hessian_.view(), std::move(cost), std::move(kept_concavity), offset_);
}

Vector ReducedProblem::reduce_point(View x) const {
  Vector reduced;
  for (const size_t j : kept_) reduced.push_back(x[j]);
  for (const SplitVariable& split : splits_)
    reduced[places_[split.plus]] -= split.ratio * x[split.minus];
  return reduced;
}

Vector ReducedProblem::restore_point(View reduced) const {
  Vector x(program_.size());
  for (size_t k = 0; k < kept_.size(); ++k) x[kept_[k]] = reduced[k];
  for (const SplitVariable& split : splits_) split.restore(program_.bounds, x);
  reductions_.restore_point(x);
  for (size_t j = 0; j < x.size(); ++j)
    x[j] = clip(x[j], program_.bounds.lower[j], program_.bounds.upper[j]);
  return x;
}

Vector ReducedProblem::restore_multipliers(const Result& result) const {
  Vector multipliers(program_.rows.size());
  for (const Multiplier& entry : result.multipliers)
    multipliers[(entry.block == kCones ? head_rows_ : constraint_rows_)[entry.member]] +=
        entry.weight;
  if (const auto tails = result.payloads.find(kCones); tails != result.payloads.end()) {
    for (size_t k = 0; k < tail_rows_.size(); ++k) multipliers[tail_rows_[k]] = tails->second[k];
  }
  for (const auto& [row, shift, factor] : other_sources_)
    reductions_.restore_multipliers(*row, shift + factor * multipliers[row->row], multipliers);
  for (const Group& group : groups_) {
    const auto found = result.loss_multipliers.find(group.loss->stored());
    for (size_t i = 0; i < group.sources.size(); ++i) {
      const auto& [row, shift, factor] = group.sources[i];
      const double y = found == result.loss_multipliers.end() ? 0 : (*found->second)[i];
      reductions_.restore_multipliers(*row, shift + factor * y, multipliers);
    }
  }
  return multipliers;
}

}  // namespace subgrad
