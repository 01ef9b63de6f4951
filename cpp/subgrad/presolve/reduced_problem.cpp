#include "subgrad/presolve/reduced_problem.hpp"

#include "subgrad/domains/box.hpp"
#include "subgrad/problem/constraints/cone_constraints.hpp"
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
  heads_ = tails_ = RowStore(kept_.size(), false);
  for (size_t i = 0; i < program_.rows.size(); ++i) {
    const RowInfo& row = program_.info[i];
    if (reductions_.is_ordinary(i)) add_constraint(i, program_.rows[i], row.lower, row.upper);
  }
  for (const Block cone : program_.given->cones) {
    if (program_.info[cone.first].is_cone()) add_cone(cone);
  }
  for (const LossRow& row : reductions_.loss_rows()) add_loss_row(row);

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
  for (size_t k = 1; k < sums_.size(); ++k)
    problem_.constraints.push_back(make_function_constraint(
        function(k, make_linear(sums_[k].slope(), 0)), -sums_[k].offset()));
  if (cones_.empty()) return;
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

// The block finds a rotated cone again in the half sum and the half difference of its heads.
void ReducedProblem::add_cone(Block cone) {
  const auto add_tail = [&](Row entries, double target) {
    tails_.add(1, entries, places_);
    tail_targets_.push_back(target);
  };
  const size_t p = cone.first;
  const size_t q = cone.heads().end() - 1;
  Rows halves;
  halves.add_sum(0.5, program_.rows[p], 0.5, program_.rows[q]);
  halves.add_sum(0.5, program_.rows[p], -0.5, program_.rows[q]);
  heads_.add(-1, halves[0], places_);
  head_limits_.push_back((program_.info[p].upper + program_.info[q].upper) / 2);
  if (cone.kind == ConeKind::kRotated)
    add_tail(halves[1], (program_.info[p].upper - program_.info[q].upper) / 2);
  for (size_t i = cone.tail().first; i < cone.end(); ++i)
    add_tail(program_.rows[i], program_.info[i].upper);
  cones_.push_back(cone);
  cone_starts_.push_back(std::ssize(tail_targets_));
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

void ReducedProblem::restore_cones(View payload, Span multipliers) const {
  for (size_t c = 0; c < cones_.size(); ++c) {
    const Block tail = cones_[c].tail();
    assign(payload.first(cone_starts_[c + 1]).last(tail.size), tail.of(multipliers));
    if (cones_[c].kind == ConeKind::kRotated)
      assign(payload.subspan(tail_targets_.size() + 2 * c, 2), cones_[c].of(multipliers));
  }
}

Vector ReducedProblem::restore_multipliers(const Result& result) const {
  Vector multipliers(program_.rows.size());
  Vector prices(sums_.size());
  prices[0] = result.status == Status::kInfeasible ? 0 : 1;
  const auto cones = static_cast<Owner>(sums_.size());
  for (const auto [block, member, weight] : result.multipliers) {
    if (block == 0 || block == cones) {
      multipliers[block == 0 ? constraint_rows_[member] : cones_[member].first] += weight;
    } else {
      prices[block] += weight;
    }
  }
  if (const auto payload = result.payloads.find(cones); payload != result.payloads.end())
    restore_cones(payload->second, multipliers);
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
