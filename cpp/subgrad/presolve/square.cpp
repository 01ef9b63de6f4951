#include "subgrad/presolve/square.hpp"

namespace subgrad {
namespace {

using Kind = FlatRow::Kind;

bool is_of_one_variable(const FlatRow& tail) {
  return tail.entries.values.size() == 1 && tail.upper == 0;
}

}  // namespace

std::optional<Square> Square::of(const FlatProgram& program, size_t cone, size_t cap,
                                 double weight) {
  const size_t head = program.cones[cone].first;
  const Row row = program.rows[head].entries;
  const size_t j = row.columns[0];
  const bool is_bound = program.rows[cap].kind == Kind::kAbsent;
  const size_t own_rows = is_bound ? 2 : 3;  // the head, one tail, and the cap if that is a row
  if (program.counts[j] != own_rows || !program.is_costless(j)) return std::nullopt;
  Square t;
  t.variable_ = j;
  t.weight_ = weight;
  t.head_ = head;
  t.end_ = program.cones[cone].end();
  t.partner_ = program.first_rows[j][program.counts[j] - 1];  // cones come last
  const FlatRow& partner = program.rows[t.partner_];
  if (t.partner_ <= head || t.partner_ >= t.end_ || partner.entries.values.size() != 1)
    return std::nullopt;
  t.a_ = -row.values[0];
  t.d_ = program.rows[head].upper;
  t.sign_ = std::copysign(1.0, partner.entries.values[0] * t.a_);
  t.p_ = -t.sign_ * partner.upper;
  const double mismatch = std::abs(t.sign_ * partner.entries.values[0] - t.a_);
  if (mismatch > kRoundingShare * std::abs(t.a_) || t.d_ <= t.p_ || weight * t.a_ <= 0)
    return std::nullopt;

  // A bound below t must be one that the cone implies, and one above it must be the cap.
  const VariableBounds& bounds = program.bounds;
  const double below = t.a_ * (t.a_ > 0 ? bounds.lower[j] : bounds.upper[j]);
  const double above = t.a_ * (t.a_ > 0 ? bounds.upper[j] : bounds.lower[j]);
  const double rounding = kRoundingShare * (std::abs(t.d_) + std::abs(t.p_));
  if (below > rounding - (t.d_ + t.p_) / 2 || (above < kInfinity && !is_bound)) return std::nullopt;
  return t;
}

void Square::add_variables(const FlatProgram& program, std::vector<size_t>& out) const {
  for (size_t i = head_ + 1; i < end_; ++i) {
    if (i != partner_ && is_of_one_variable(program.rows[i]))
      out.push_back(program.rows[i].entries.columns[0]);
  }
}

void Square::take_apart(Owner owner, FlatProgram& variant) const {
  for (size_t i = head_; i < end_; ++i) {
    FlatRow& row = variant.rows[i];
    row.kind = Kind::kAbsent;
    if (i == head_ || i == partner_) continue;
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
  for (size_t i = head_ + 1; i < end_; ++i) {
    if (i != partner_) squares += square(dot(program.rows[i].entries, x) - program.rows[i].upper);
  }
  x[variable_] = (squares / (d_ - p_) - (d_ + p_)) / (2 * a_);
}

// The head's and the partner's multipliers cancel t's cost, and put all on the cone's surface.
void Square::restore_multipliers(const FlatProgram& variant, double price, View slopes,
                                 Span multipliers) const {
  if (price == 0) return;
  const double cost = price * weight_;
  double squares = 0;
  for (size_t i = head_ + 1; i < end_; ++i) {
    if (i == partner_) continue;
    const FlatRow& row = variant.rows[i];
    // What cancels a variable's slope is more exact than its value would make it.
    if (row.kind == Kind::kAbsent) {
      const size_t j = row.entries.columns[0];
      multipliers[i] = -curvature() * row.entries.values[0] *
                       (slopes[j] + price * variant.cost[j]) / variant.curvature[j];
    }
    squares += square(multipliers[i]);
  }
  const double difference = cost / a_;
  const double sum = squares / difference;
  multipliers[head_] = (sum + difference) / 2;
  multipliers[partner_] = sign_ * (sum - difference) / 2;
}

}  // namespace subgrad
