#include "subgrad/presolve/composed_epigraph.hpp"

#include <algorithm>
#include <utility>

namespace subgrad {

std::optional<ComposedEpigraph> ComposedEpigraph::of(const FlatProgram& program, size_t j,
                                                     size_t outer, DualBounds dual_bounds,
                                                     double target, size_t threshold) {
  if (program.counts[j] < 2 || program.counts[j] > FlatProgram::kShortColumn ||
      !program.is_costless(j))
    return std::nullopt;
  ComposedEpigraph t;
  t.variable_ = j;
  for (const size_t i : std::span(program.first_rows[j]).first(program.counts[j])) {
    if (i != outer) t.inner_[t.pieces_++] = i;
  }
  t.outer_ = outer;
  t.entry_ = program.entry(outer, j);
  t.threshold_ = threshold;
  t.dual_bounds_ = dual_bounds;
  t.target_ = target;

  const bool is_defined = t.pieces_ == 1 &&
                          program.info[t.inner_[0]].lower == program.info[t.inner_[0]].upper &&
                          program.is_free(j);
  if (!is_defined && !t.limit_to_one_side(program)) return std::nullopt;
  return t;
}

// A t that may rise above its inner rows costs something only when too high, so the other dual
// bound becomes zero. Returns whether t is of this kind.
bool ComposedEpigraph::limit_to_one_side(const FlatProgram& program) {
  const Floor floor = Floor::of(program, variable_, inner_[0]);
  if (floor.sign == 0 || dual_bounds_.lowest > 0 || dual_bounds_.highest < 0) return false;
  sign_ = floor.sign;
  double least = floor.limit;
  if (pieces_ == 2) {
    const std::optional<Epigraph> kink = Epigraph::of(program, variable_, inner_);
    if (!kink || std::isinf(kink->least())) return false;
    least = kink->least();
  }
  const double rise =
      std::copysign(1.0, sign_ * entry_);  // the residual's direction as sign_ * t grows
  const double charged = std::abs(entry_) * least - rise * target_;
  const double rounding = kRoundingShare * (std::abs(target_) + floor.terms * std::abs(entry_));
  charges_both_sides_ =
      std::exchange(rise > 0 ? dual_bounds_.lowest : dual_bounds_.highest, 0) != 0;
  return threshold_ != kAll || charged <= rounding;
}

double ComposedEpigraph::append_copy(const FlatProgram& program, size_t inner, Rows& out) const {
  const Row row = program.rows[inner];
  const double times = factor(program, inner);
  for (size_t k = 0; k < row.values.size(); ++k) {
    const size_t j = row.columns[k];
    if (j != variable_ && j != threshold_) out.push(j, times * row.values[k]);
  }
  if (threshold_ != kAll)
    out.push(threshold_, program.entry(outer_, threshold_) + times * row.at(threshold_));
  out.close();
  return target_ + times * program.info[inner].limit();
}

void ComposedEpigraph::restore_point(const FlatProgram& program, Span x) const {
  // The t at which the row is tight.
  const auto height = [&](size_t i, double limit) {
    return sign_ * (limit - dot(program.rows[i], x)) / program.entry(i, variable_);
  };
  double least = charges_both_sides_ ? height(outer_, target_) : -kInfinity;
  for (const size_t i : inner_rows()) least = std::max(least, height(i, program.info[i].limit()));
  x[variable_] =
      clip(sign_ * least, program.bounds.lower[variable_], program.bounds.upper[variable_]);
}

}  // namespace subgrad
