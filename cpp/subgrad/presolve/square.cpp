#include "subgrad/presolve/square.hpp"

namespace subgrad {
namespace {

bool is_of_one_variable(const FlatProgram& program, size_t tail) {
  return program.rows[tail].values.size() == 1 && program.given->info[tail].upper == 0;
}

}  // namespace

size_t Square::head_of(const Cuts& given, const Block& cone) {
  const auto entries = [&](size_t i) { return given.rows[i].values.size(); };
  if (!cone.kind.as<RotatedCone>() || entries(cone.first) + entries(cone.first + 1) != 1)
    return kAll;
  return cone.first + entries(cone.first + 1);
}

std::optional<Square> Square::of(const FlatProgram& program, size_t cone, size_t cap,
                                 double weight) {
  Square t;
  t.cone_ = program.given->cones[cone];
  t.head_ = head_of(*program.given, t.cone_);
  t.constant_ = t.head_ == t.cone_.first ? t.head_ + 1 : t.cone_.first;
  const Row head = program.rows[t.head_];
  const size_t j = t.variable_ = head.columns[0];
  t.weight_ = weight;
  t.a_ = -head.values[0];
  t.d_ = program.info[t.head_].upper;
  t.k_ = program.info[t.constant_].upper;
  const bool is_bound = program.info[cap].is_free();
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
    if (is_of_one_variable(program, i)) out.push_back(program.rows[i].columns[0]);
  }
}

void Square::take_apart(Owner owner, FlatProgram& variant) const {
  for (size_t i = cone_.first; i < cone_.end(); ++i) {
    RowInfo& info = variant.info[i];
    const Row row = variant.rows[i];
    if (i < cone_.tail().first) {
      info = {};
    } else if (is_of_one_variable(variant, i) && variant.owners[row.columns[0]] == owner) {
      info = {};
      variant.curvature[row.columns[0]] += curvature() * square(row.values[0]);
    } else {
      info.role = Role::kLoss;
      info.dual_bounds.inverse_curvature = 1 / curvature();
      info.owner = owner;
    }
  }
}

void Square::restore_point(const FlatProgram& program, Span x) const {
  double squares = 0;
  for (size_t i = cone_.tail().first; i < cone_.end(); ++i) {
    squares += square(dot(program.rows[i], x) - program.info[i].upper);
  }
  x[variable_] = (squares / k_ - d_) / a_;
}

// The heads' multipliers cancel t's cost, and put all on the cone's surface.
void Square::restore_multipliers(const FlatProgram& variant, double price, View slopes,
                                 Span multipliers) const {
  if (price == 0) return;
  double squares = 0;
  for (size_t i = cone_.tail().first; i < cone_.end(); ++i) {
    const Row row = variant.rows[i];
    // What cancels a variable's slope is more exact than its value would make it.
    if (variant.info[i].is_free()) {
      const size_t j = row.columns[0];
      multipliers[i] = -curvature() * row.values[0] * (slopes[j] + price * variant.cost[j]) /
                       variant.curvature[j];
    }
    squares += square(multipliers[i]);
  }
  multipliers[head_] = price * weight_ / a_;
  multipliers[constant_] = squares / (4 * multipliers[head_]);
}

}  // namespace subgrad
