#include "subgrad/presolve/reduced_problem.hpp"

#include "subgrad/domains/box.hpp"
#include "subgrad/problem/constraints/function_constraint.hpp"
#include "subgrad/problem/constraints/linear_constraints.hpp"
#include "subgrad/problem/functions/linear.hpp"
#include "subgrad/problem/functions/quadratic.hpp"
#include "subgrad/problem/functions/sum.hpp"

namespace subgrad {

// The blocks are the linear rows, each cap, and the cones.
ReducedProblem::ReducedProblem(const Presolved& presolved, ReducedProblem* last)
    : presolved_(presolved),
      program_(presolved.program()),
      reductions_(presolved.reductions()),
      splits_(find_split_variables(program_, reductions_)),
      dense_(reductions_.leaves_dense_rows()) {
  place_variables();
  begin_sums();
  constraints_ = RowStore(kept_.size(), dense_);
  cones_ = std::make_unique<KeptCones>(program_, places_, kept_.size());
  for (size_t i = 0; i < program_.rows.size(); ++i) {
    const RowInfo& row = program_.info[i];
    if (reductions_.is_ordinary(i)) add_constraint(i, program_.rows[i], row.lower, row.upper);
  }
  for (const Block& cone : program_.given->cones) {
    if (reductions_.is_kept(cone)) cones_->add(cone);
  }
  for (const LossRow& row : reductions_.loss_rows()) add_loss_row(row);
  for (const CurveRow& row : reductions_.curve_rows()) sum_of(row.owner).add_curve(row);

  const auto function = [&](size_t k, FunctionPtr smooth) {
    std::vector<FunctionPtr> terms =
        sums_[k].make_losses(last && k < last->sums_.size() ? &last->sums_[k] : nullptr);
    terms.push_back(std::move(smooth));
    return terms.size() > 1 ? make_sum(std::move(terms)) : terms[0];
  };
  problem_.objective = function(0, smooth_term());
  Matrix a = constraints_.view();
  a.identity = identity_ =
      last && last->constraints_ == constraints_ ? last->identity_ : Matrix::new_identity();
  problem_.constraints = {make_linear_constraints(a, {lower_.data()}, {upper_.data()})};
  for (size_t k = 1; k < sums_.size(); ++k) {
    const double upper = sums_[k].cap();
    problem_.constraints.push_back(
        make_function_constraint(function(k, make_linear(sums_[k].slope(), 0)), upper));
  }
  cones_->append_blocks(problem_);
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

void ReducedProblem::begin_sums() {
  const std::vector<LiftedCap>& caps = presolved_.caps();
  std::vector<size_t> rows(1 + caps.size());
  for (const LossRow& row : reductions_.loss_rows()) ++rows[row.owner - kObjective];
  for (const size_t count : rows)
    sums_.emplace_back(reductions_, places_, kept_.size(), count, dense_);
  sum_of(kObjective)
      .add_affine(1, {program_.cost}, -program_.offset - reductions_.constant(kObjective));
  for (Owner k = 0; k < std::ssize(caps); ++k)
    sum_of(k).add_affine(1, program_.rows[caps[k].row()],
                         -caps[k].constant() - reductions_.constant(k));
}

void ReducedProblem::add_constraint(size_t i, Row entries, double lower, double upper) {
  constraints_.add(1, entries, places_);
  lower_.push_back(lower);
  upper_.push_back(upper);
  constraint_rows_.push_back(i);
}

// A row with one kink and an infinite dual bound is a constraint.
void ReducedProblem::add_loss_row(const LossRow& row) {
  const auto [lowest, highest, inverse_curvature] = row.dual_bounds;
  const bool is_constraint = inverse_curvature == 0 && std::isinf(highest - lowest);
  if (!is_constraint && !row.dual_bounds.fixed()) {
    sum_of(row.owner).add_loss(row);
    return;
  }
  if (is_constraint)
    add_constraint(row.row, reductions_.entries_of(row),
                   std::isinf(lowest) ? row.target : -kInfinity,
                   std::isinf(highest) ? row.target : kInfinity);
  const double shift = std::isfinite(lowest) ? lowest : highest;
  other_sources_.push_back({&row, shift, is_constraint ? 1.0 : 0.0});
  sum_of(row.owner).add_shift(row, shift);
}

FunctionPtr ReducedProblem::smooth_term() {
  const View concavity = program_.objective.concavity.bound;
  const LossSum& objective = sum_of(kObjective);
  Vector kept_concavity;
  bool is_curved = false;
  for (const size_t j : kept_) {
    if (!concavity.empty()) kept_concavity.push_back(concavity[j]);
    is_curved = is_curved || !program_.is_linear_in(j);
  }
  if (!is_curved) return make_linear(objective.slope(), objective.offset());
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
  return make_quadratic(hessian_.view(), objective.slope(), {kept_concavity}, objective.offset());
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
  presolved_.restore_point(x);
  return x;
}

Vector ReducedProblem::restore_multipliers(const Result& result) const {
  Vector multipliers(program_.rows.size());
  Vector prices(sums_.size());
  prices[0] = result.status == Status::kInfeasible ? 0 : 1;
  for (const auto [block, member, weight] : result.multipliers) {
    if (block == 0) {
      multipliers[constraint_rows_[member]] += weight;
    } else if (block < std::ssize(sums_)) {
      prices[block] += sums_[block].price_of(weight);
    }
  }
  cones_->restore_multipliers(result, multipliers);
  for (const auto& [row, shift, factor] : other_sources_) {
    const double price = prices[row->owner - kObjective];
    reductions_.restore_multipliers(*row, price * shift + factor * multipliers[row->row], price,
                                    multipliers);
  }
  for (size_t k = 0; k < sums_.size(); ++k)
    sums_[k].restore_multipliers(result, prices[k], multipliers);
  presolved_.restore_caps(View(prices).subspan(1), multipliers);
  return multipliers;
}

}  // namespace subgrad
