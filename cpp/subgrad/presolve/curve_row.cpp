#include "subgrad/presolve/curve_row.hpp"

namespace subgrad {
namespace {

// The rows of an exponential cone, from its first.
enum : std::uint8_t { kP, kQ, kU };

// Zero unless the row's slack is a positive constant.
double constant_of(const FlatProgram& program, size_t i) {
  return program.rows[i].values.empty() ? std::max(program.info[i].upper, 0.0) : 0;
}

// Whether the row has just one variable, which is free and linear, and is in so many rows.
bool has_own_variable(const FlatProgram& program, size_t i, size_t rows) {
  if (program.rows[i].values.size() != 1) return false;
  const size_t j = program.rows[i].columns[0];
  return program.counts[j] == rows && program.is_free(j) && program.is_linear_in(j);
}

// What a unit of such a row's slack adds to a function with this slope in its variable.
double rate_of(const FlatProgram& program, size_t i, double slope) {
  return -slope / program.rows[i].values[0];
}

double cost_of_slack(const FlatProgram& program, size_t i) {
  return rate_of(program, i, program.cost[program.rows[i].columns[0]]);
}

double slack_at(const FlatProgram& program, size_t i, View x) {
  return program.info[i].upper - dot(program.rows[i], x);
}

void set_slack(const FlatProgram& program, size_t i, double slack, Span x) {
  x[program.rows[i].columns[0]] = (program.info[i].upper - slack) / program.rows[i].values[0];
}

// What a unit of the cone's p adds to the sum, read as an upper bound.
double share_of(const FlatProgram& program, size_t sum, size_t cone) {
  return rate_of(program, cone,
                 program.info[sum].side() * program.entry(sum, program.rows[cone].columns[0]));
}

// The bound of the sum of those.
double limit_of_sum(const FlatProgram& program, const CurveRow& logistic) {
  double limit = program.info[logistic.sum].side() * program.info[logistic.sum].limit();
  for (const size_t cone : {logistic.cone, logistic.partner})
    limit += share_of(program, logistic.sum, cone) * program.info[cone].upper;
  return limit;
}

}  // namespace

std::optional<CurveRow> CurveRow::of_cone(const FlatProgram& program, const Block& cone) {
  if (!cone.kind.as<ExponentialCone>()) return std::nullopt;
  const size_t first = cone.first;
  const auto is_costly = [&](size_t k) {
    return has_own_variable(program, first + k, 1) && cost_of_slack(program, first + k) > 0;
  };
  const double p = constant_of(program, first + kP);
  const double q = constant_of(program, first + kQ);
  const size_t own = first + (is_costly(kU) ? kU : kP);
  if (!is_costly(own - first) || p + q == 0) return std::nullopt;
  const double rate = cost_of_slack(program, own);
  CurveRow found;
  if (own == first + kP && q > 0) {
    found = {
        .curve = CurveKind::kExponential, .row = first + kU, .factor = 1 / q, .weight = rate * q};
  } else if (q > 0) {
    found = {.curve = CurveKind::kNegativeLog,
             .row = first + kP,
             .factor = -1,
             .weight = rate * q,
             .constant = rate * q * std::log(q)};
  } else {
    found = {.curve = CurveKind::kEntropy,
             .row = first + kQ,
             .factor = -1,
             .weight = rate,
             .tilt = std::log(p)};
  }
  found.offset = -found.factor * program.info[found.row].upper;
  found.constant -= rate * program.info[own].upper;
  found.variable = program.rows[own].columns[0];
  found.owner = program.owners[found.variable];
  found.cone = first;
  return found;
}

// The sum is exp(a - speed t) + exp(b - speed t) <= 1, for a constant a. So speed t is at least
// a + ln(1 + exp(b - a)).
std::optional<CurveRow> CurveRow::of_sum(const FlatProgram& program, size_t sum) {
  if (program.rows[sum].values.size() != 2) return std::nullopt;
  std::array<size_t, 2> cones{};
  for (size_t k = 0; k < cones.size(); ++k) {
    const size_t j = program.rows[sum].columns[k];
    if (program.counts[j] != 2 || !program.is_costless(j)) return std::nullopt;
    const size_t i = cones[k] = program.first_rows[j][1];
    const Block cone = program.given->block_of(i);
    if (!cone.kind.as<ExponentialCone>() || i != cone.first || !has_own_variable(program, i, 2) ||
        constant_of(program, i + kQ) == 0 || !(share_of(program, sum, i) > 0))
      return std::nullopt;
  }
  if (!has_own_variable(program, cones[0] + kU, 2)) std::swap(cones[0], cones[1]);
  if (!has_own_variable(program, cones[0] + kU, 2)) return std::nullopt;
  const size_t t = program.rows[cones[0] + kU].columns[0];
  CurveRow found{.curve = CurveKind::kLogistic,
                 .row = cones[1] + kU,
                 .owner = program.owners[t],
                 .variable = t,
                 .cone = cones[1],
                 .partner = cones[0],
                 .sum = sum};
  const double limit = limit_of_sum(program, found);
  std::array<double, 2> speeds{};
  std::array<double, 2> exponents{};
  for (size_t k = 0; k < cones.size(); ++k) {
    const double q = constant_of(program, cones[k] + kQ);
    speeds[k] = -program.entry(cones[k] + kU, t) / q;
    exponents[k] = std::log(share_of(program, sum, cones[k]) * q / limit) -
                   program.info[cones[k] + kU].upper / q;
  }
  found.factor = -1 / constant_of(program, found.cone + kQ);
  found.offset = exponents[0] - exponents[1];
  found.weight = program.cost[t] / speeds[0];
  found.constant = found.weight * exponents[0];
  if (speeds[0] != speeds[1] || !(found.weight > 0) || !(limit > 0)) return std::nullopt;
  return found;
}

void CurveRow::restore_point(const FlatProgram& program, Span x) const {
  const auto slack = [&](size_t i) { return slack_at(program, i, x); };
  if (curve == CurveKind::kNegativeLog || curve == CurveKind::kEntropy) {
    const double q = slack(cone + kQ);
    return set_slack(program, cone + kU, q > 0 ? q * log_ratio(q, slack(cone + kP)) : 0, x);
  }
  if (curve == CurveKind::kLogistic) {
    const double r = factor * dot(program.rows[row], x) + offset;
    const double value = std::max(-r, 0.0) + std::log1p(std::exp(-std::abs(r)));
    x[variable] = (constant + weight * value) / program.cost[variable];
  }
  for (const size_t first : {cone, partner}) {
    if (first == kAll) continue;
    const double q = slack(first + kQ);
    set_slack(program, first, q * std::exp(-slack(first + kU) / q), x);
  }
}

// The duals of the rows with its own variables cancel their costs, and that of the constant puts
// all three on the surface of the dual cone.
void CurveRow::restore_multipliers(const FlatProgram& program, double y, double price,
                                   Span multipliers) const {
  multipliers[row] = factor * y;
  if (curve == CurveKind::kLogistic) {
    const double of_sum = price * weight / limit_of_sum(program, *this);
    multipliers[sum] = program.info[sum].side() * of_sum;
    for (const size_t first : {cone, partner})
      multipliers[first] = of_sum * share_of(program, sum, first);
    multipliers[partner + kU] = (price * weight + y) / constant_of(program, partner + kQ);
  } else {
    const size_t own = cone + (curve == CurveKind::kExponential ? kP : kU);
    multipliers[own] = price * cost_of_slack(program, own);
  }
  if (curve == CurveKind::kEntropy) {
    const double of_u = multipliers[cone + kU];
    if (of_u > 0) multipliers[cone + kP] = of_u * std::exp(-1 - multipliers[row] / of_u);
    return;
  }
  for (const size_t first : {cone, partner}) {
    if (first == kAll) continue;
    multipliers[first + kQ] = -kInfinity;
    ExponentialCone().move_into_dual(multipliers.subspan(first, 3));
  }
}

}  // namespace subgrad
