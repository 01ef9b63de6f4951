#include "subgrad/presolve/cap.hpp"

#include <algorithm>
#include <utility>

#include "subgrad/presolve/tuning.hpp"

namespace subgrad {
namespace {

using Kind = FlatRow::Kind;

// For a column in this many rows, of which the cap may be one.
bool is_short(size_t count) { return count <= FlatProgram::kShortColumn + 1; }

// For each variable, a cone whose head has it alone, or kAll.
std::vector<size_t> own_heads(const FlatProgram& program) {
  std::vector<size_t> heads(program.size(), kAll);
  for (size_t c = 0; c < program.cones.size(); ++c) {
    const Row head = program.rows[program.cones[c].first].entries;
    if (head.values.size() == 1) heads[head.columns[0]] = c;
  }
  return heads;
}

// A linear row, or one that became a bound of its variable.
bool is_in_force(const FlatProgram& program, size_t i) {
  const FlatRow& row = program.rows[i];
  if (row.kind != Kind::kAbsent || row.side() == 0) return row.kind == Kind::kLinear;
  const size_t j = row.entries.columns[0];
  return program.bounds.lower_source[j] == i || program.bounds.upper_source[j] == i;
}

}  // namespace

Cap::Cap(const FlatProgram& program, size_t row, const std::vector<size_t>& heads)
    : program_(&program), row_(row), side_(program.rows[row].side()) {
  find_own_variable();
  const Row entries = program.rows[row].entries;
  for (size_t k = 0; k < entries.values.size(); ++k) {
    const size_t head = heads[entries.columns[k]];
    if (head == kAll) continue;
    const double weight = side_ * entries.values[k];
    if (const auto found = Square::of(program, head, row, weight)) squares_.push_back(*found);
  }
}

void Cap::find_own_variable() {
  const FlatProgram& program = *program_;
  const FlatRow& row = program.rows[row_];
  const bool is_equation = row.is_equation();
  for (size_t k = 0; k < row.entries.values.size() && row.kind == Kind::kLinear; ++k) {
    const size_t j = row.entries.columns[k];
    if (program.counts[j] != 1 || !program.is_linear_in(j)) continue;
    const double multiplier = -program.cost[j] / row.entries.values[k];
    const bool has_lower = std::isfinite(program.bounds.lower[j]);
    if (program.is_free(j) && (is_equation ? multiplier != 0 : side_ * multiplier > 0)) {
      side_ = std::copysign(1.0, multiplier);
      known_price_ = std::abs(multiplier);
      own_ = j;
      return;
    }
    if (is_equation && multiplier == 0 && has_lower == std::isinf(program.bounds.upper[j])) {
      side_ = std::copysign(1.0, row.entries.values[k]) * (has_lower ? 1 : -1);
      own_ = j;
    }
  }
}

// About how many variables and squares the relaxation would let us eliminate.
size_t Cap::count_lifted() const {
  if (side_ == 0) return 0;
  size_t count = std::ranges::count_if(program_->rows[row_].columns(),
                                       [&](Column j) { return is_short(program_->counts[j]); });
  for (const Square& cone : squares_) count += cone.size() - 1;
  return count;
}

std::optional<Cap> Cap::find(const FlatProgram& program) {
  const std::vector<size_t> heads = own_heads(program);
  const size_t long_columns = program.size() - std::ranges::count_if(program.counts, is_short);
  const bool has_cones = program.has_cones();
  std::optional<Cap> best;
  size_t most = tuning::least_lifted(long_columns) - 1;
  for (size_t i = 0; i < program.rows.size(); ++i) {
    const bool is_too_short = !has_cones && program.rows[i].entries.values.size() <= most;
    if (is_too_short || !is_in_force(program, i)) continue;
    Cap cap(program, i, heads);
    const size_t lifted = cap.count_lifted();
    if (lifted <= most) continue;
    most = lifted;
    best = std::move(cap);
  }
  if (!best) return std::nullopt;
  for (size_t j = 0; j < program.size(); ++j) {
    if (program.cost[j] != 0) best->costs_.push(j, program.cost[j]);
  }
  best->costs_.close();
  return best;
}

FlatProgram Cap::without_objective() const {
  FlatProgram variant = *program_;
  set_all(variant.cost, 0);
  set_all(variant.curvature, 0);
  variant.coupled.assign(variant.size(), false);
  variant.offset = 0;
  variant.objective = {};
  return variant;
}

FlatProgram Cap::relaxed(FlatProgram variant, double price) const {
  FlatRow& row = variant.rows[row_];
  row.kind = Kind::kAbsent;
  axpy(price * side_, row.entries, variant.cost);
  if (known_price_) variant.cost[own_] = 0;  // exactly, or rounding would make it unbounded
  variant.offset -= price * side_ * row.limit();
  for (const Square& cone : squares_) cone.relax(variant);
  variant.count_columns();
  return variant;
}

FlatProgram Cap::at_price(double price) const { return relaxed(*program_, price); }

FlatProgram Cap::alone() const { return relaxed(without_objective(), 1); }

FlatProgram Cap::at_level(double level, double price) const {
  FlatProgram variant = without_objective();
  variant.offset = level;
  variant.rows.push_back({costs_[0], -kInfinity, level - program_->offset});
  return relaxed(std::move(variant), price);
}

double Cap::excess(View x) const {
  const FlatRow& row = program_->rows[row_];
  return side_ * (dot(row.entries, x) - row.limit());
}

void Cap::restore_point(Span x) const {
  for (const Square& cone : squares_) cone.restore_point(*program_, x);
  if (known_price_) {
    take_up_excess(x);
  } else if (own_ != kAll) {  // a slack at its bound, so that the excess is the loss's
    const double lower = program_->bounds.lower[own_];
    x[own_] = std::isfinite(lower) ? lower : program_->bounds.upper[own_];
  }
}

void Cap::take_up_excess(Span x) const {
  if (own_ == kAll) return;
  x[own_] = clip(x[own_] - side_ * excess(x) / program_->entry(row_, own_),
                 program_->bounds.lower[own_], program_->bounds.upper[own_]);
}

// A square of one variable has no row in the variant. Its multiplier is what cancels that
// variable's slope, which is more exact than its value would make it.
void Cap::restore_multipliers(const FlatProgram& variant, double price, Span multipliers) const {
  Vector minimiser = variant.cost;
  for (size_t i = 0; i < multipliers.size() && !squares_.empty(); ++i)
    axpy(multipliers[i], variant.rows[i].entries, minimiser);
  for (size_t j = 0; j < minimiser.size(); ++j) {
    if (variant.curvature[j] > 0)
      minimiser[j] = clip(-minimiser[j] / variant.curvature[j], variant.bounds.lower[j],
                          variant.bounds.upper[j]);
  }
  for (const Square& cone : squares_)
    cone.restore_multipliers(variant, price, minimiser, multipliers);
  multipliers[row_] = price * side_;
}

}  // namespace subgrad
