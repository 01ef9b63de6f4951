#include "subgrad/presolve/epigraph.hpp"

namespace subgrad {
namespace {

// The ratio with second = ratio * first in all columns but `skipped`, or zero if there is none.
double ratio_of_rows(Row first, Row second, size_t skipped) {
  if (first.values.size() != second.values.size()) return 0;
  double ratio = 0;
  for (size_t k = 0; k < first.values.size(); ++k) {
    if (first.columns[k] != second.columns[k]) return 0;
    if (first.columns[k] == skipped) continue;
    if (ratio == 0) ratio = second.values[k] / first.values[k];
    const double error = std::abs(second.values[k] - ratio * first.values[k]);
    if (error > kRoundingShare * std::abs(second.values[k])) return 0;
  }
  return ratio;
}

}  // namespace

Floor Floor::of(const FlatProgram& program, size_t j, size_t row) {
  const double entry = program.entry(row, j);
  const double sign = -program.info[row].side() * std::copysign(1.0, entry);
  const double lower = program.bounds.lower[j];
  const double upper = program.bounds.upper[j];
  if (std::isfinite(sign > 0 ? upper : lower)) return {};
  return {sign, sign > 0 ? lower : -upper, std::abs(program.info[row].limit() / entry)};
}

std::optional<Epigraph> Epigraph::of(const FlatProgram& program, size_t j,
                                     std::array<size_t, 2> rows) {
  // With slopes closer than this share, the kink's place would be mostly rounding.
  constexpr double kLeastKink = 1e-6;
  const Floor floor = Floor::of(program, j, rows[0]);
  if (floor.sign == 0 || Floor::of(program, j, rows[1]).sign != floor.sign ||
      floor.sign * program.cost[j] < 0 || !program.is_linear_in(j))
    return std::nullopt;
  Epigraph t;
  t.variable_ = j;
  t.sign_ = floor.sign;
  t.cost_ = std::abs(program.cost[j]);
  t.rows_ = rows;
  for (size_t k = 0; k < 2; ++k) {
    t.factors_[k] = -t.sign_ / program.entry(rows[k], j);
    t.heights_[k] = -t.factors_[k] * program.info[rows[k]].limit();
  }
  const double ratio = ratio_of_rows(program.rows[t.rows_[0]], program.rows[t.rows_[1]], j);
  t.slopes_ = {t.factors_[0], t.factors_[1] * ratio};
  const double turn = t.slopes_[0] - t.slopes_[1];
  if (ratio == 0 || std::abs(turn) < kLeastKink * std::abs(t.slopes_[0])) return std::nullopt;
  t.kink_ = (t.heights_[1] - t.heights_[0]) / turn;

  // A bound below t must be one that the rows imply, as t >= 0 for an absolute value.
  if (floor.limit > t.least() + kRoundingShare * sum_abs(t.heights_)) return std::nullopt;
  return t;
}

DualBounds Epigraph::dual_bounds() const {
  return {cost_ * std::ranges::min(slopes_), cost_ * std::ranges::max(slopes_)};
}

void Epigraph::restore_point(const FlatProgram& program, Span x) const {
  double height = -kInfinity;
  for (size_t k = 0; k < 2; ++k)
    height = std::max(height, factors_[k] * dot(program.rows[rows_[k]], x) + heights_[k]);
  x[variable_] = sign_ * height;
}

void Epigraph::restore_multipliers(double slope, double price, Span multipliers) const {
  const double cost = price * cost_;
  const double first = clip((slope - cost * slopes_[1]) / (slopes_[0] - slopes_[1]), 0, cost);
  multipliers[rows_[0]] = first * factors_[0];
  multipliers[rows_[1]] = (cost - first) * factors_[1];
}

}  // namespace subgrad
