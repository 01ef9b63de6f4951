#include "subgrad/presolve/square.hpp"

namespace subgrad {
namespace {

using Kind = FlatRow::Kind;

bool is_of_one_variable(const FlatRow& tail) {
  return tail.entries.values.size() == 1 && tail.upper == 0;
}

}  // namespace

size_t Square::head_of(const FlatProgram& program, Block cone) {
  const auto entries = [&](size_t i) { return program.rows[i].entries.values.size(); };
  if (cone.kind != ConeKind::kRotated || entries(cone.first) + entries(cone.first + 1) != 1)
    return kAll;
  return cone.first + entries(cone.first + 1);
}

std::optional<Square> Square::of(const FlatProgram& program, size_t cone, size_t cap,
                                 double weight) {
  Square t;
  t.cone_ = program.cones[cone];
  t.head_ = head_of(program, t.cone_);
  t.constant_ = t.head_ == t.cone_.first ? t.head_ + 1 : t.cone_.first;
  const FlatRow& head = program.rows[t.head_];
  const size_t j = t.variable_ = head.entries.columns[0];
  t.weight_ = weight;
  t.a_ = -head.entries.values[0];
  t.d_ = head.upper;
  t.k_ = program.rows[t.constant_].upper;
  const bool is_bound = program.rows[cap].kind == Kind::kAbsent;
  const size_t own_rows = is_bound ? 1 : 2;  // the head, and the cap if that is a row
  if (program.counts[j] != own_rows || !program.is_costless(j) || t.k_ <= 0 || weight * t.a_ <= 0)
    return std::nullopt;

  // A bound below t must be one that the cone implies, and one above it must be the cap.
  const VariableBounds& bounds = program.bounds;
  const double below = t.a_ * (t.a_ > 0 ? bounds.lower[j] : bounds.upper[j]);
  const double above = t.a_ * (t.a_ > 0 ? bounds.upper[j] : bounds.lower[j]);
  if (below > kRoundingShare * std::abs(t.d_) - t.d_ || (above < kInfinity && !is_bound))
    return std::nullopt;
  return t;
}

void Square::add_variables(const FlatProgram& program, std::vector<size_t>& out) const {
  for (size_t i = cone_.tail().first; i < cone_.end(); ++i) {
    if (is_of_one_variable(program.rows[i])) out.push_back(program.rows[i].entries.columns[0]);
  }
}

void Square::take_apart(Owner owner, FlatProgram& variant) const {
  for (size_t i = cone_.first; i < cone_.end(); ++i) {
    FlatRow& row = variant.rows[i];
    row.kind = Kind::kAbsent;
    if (i < cone_.tail().first) continue;
    if (is_of_one_variable(row) && variant.owners[row.entries.columns[0]] == owner) {
      variant.curvature[row.entries.columns[0]] += curvature() * square(row.entries.values[0]);
    } else {
      row.kind = Kind::kLinear;
      row.inverse_curvature = 1 / curvature();
      row.owner = owner;
    }
  }
}

void Square::restore_point(const FlatProgram& program, Span x) const {
  double squares = 0;
  for (size_t i = cone_.tail().first; i < cone_.end(); ++i) {
    squares += square(dot(program.rows[i].entries, x) - program.rows[i].upper);
  }
  x[variable_] = (squares / k_ - d_) / a_;
}

// The heads' multipliers cancel t's cost, and put all on the cone's surface.
void Square::restore_multipliers(const FlatProgram& variant, double price, View slopes,
                                 Span multipliers) const {
  if (price == 0) return;
  double squares = 0;
  for (size_t i = cone_.tail().first; i < cone_.end(); ++i) {
    const FlatRow& row = variant.rows[i];
    // What cancels a variable's slope is more exact than its value would make it.
    if (row.kind == Kind::kAbsent) {
      const size_t j = row.entries.columns[0];
      multipliers[i] = -curvature() * row.entries.values[0] *
                       (slopes[j] + price * variant.cost[j]) / variant.curvature[j];
    }
    squares += square(multipliers[i]);
  }
  multipliers[head_] = price * weight_ / a_;
  multipliers[constant_] = squares / (4 * multipliers[head_]);
}

}  // namespace subgrad
