#include "subgrad/qp/ipm/least_violation.hpp"

#include "subgrad/qp/ipm/barrier.hpp"

namespace subgrad {
namespace {

// A cone has no price of its own, so one more variable widens all cones, at a cost of 1.
Program priced_program(const Program& program) {
  const size_t widening = program.size();
  Program priced(widening + 1);
  assign(program.lower, priced.lower);
  assign(program.upper, priced.upper);
  priced.lower[widening] = 0;
  priced.cost[widening] = 1;
  priced.is_delicate = program.is_delicate;
  for (size_t i = 0; i < program.rows.size(); ++i) {
    RowLimits limits = program.limits[i];
    const Row row = program.rows[i];
    if (limits.priced()) continue;  // no constraint
    if (limits.kind == RowLimits::Kind::kConeHead) {
      for (size_t k = 0; k < row.values.size(); ++k) priced.rows.push(row.column(k), row.values[k]);
      priced.rows.push(widening, -1);
      priced.rows.close();
    } else {
      priced.rows.add(row);
    }
    if (limits.plain()) limits.price_below = limits.price_above = 1;
    priced.limits.push_back(limits);
  }
  return priced;
}

}  // namespace

LeastViolation least_violation(const Program& program, Context& context) {
  const Program priced = priced_program(program);
  const std::unique_ptr<NewtonSystem> system = make_newton_system(priced, context);
  if (!system) return {};
  Barrier barrier(priced, *system);
  for (auto state = Barrier::State::kMoving;
       state != Barrier::State::kSolved && state != Barrier::State::kStuck; state = barrier.step())
    context.poll();
  const Vector& found = barrier.iterate().weights;
  Vector weights(program.rows.size());
  for (size_t i = 0, k = 0; k < found.size(); ++i) {
    const RowLimits& limits = program.limits[i];
    if (!limits.priced()) weights[i] = found[k++];
  }
  return {std::move(weights), barrier.balanced()};
}

}  // namespace subgrad
