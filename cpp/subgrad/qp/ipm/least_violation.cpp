#include "subgrad/qp/ipm/least_violation.hpp"

#include "subgrad/qp/ipm/barrier.hpp"

namespace subgrad {
namespace {

// A cone has no dual bounds, so one more variable widens all cones, at a cost of 1.
Program elastic_program(const Program& program) {
  const size_t widening = program.size();
  Program elastic(widening + 1);
  assign(program.lower, elastic.lower);
  assign(program.upper, elastic.upper);
  elastic.lower[widening] = 0;
  elastic.cost[widening] = 1;
  elastic.ill_conditioned = program.ill_conditioned;
  for (size_t i = 0; i < program.rows.size(); ++i) {
    RowLimits bounds = program.bounds[i];
    const Row row = program.rows[i];
    if (bounds.is_loss()) continue;  // no constraint
    if (bounds.kind == RowLimits::Kind::kConeHead) {
      for (size_t k = 0; k < row.values.size(); ++k)
        elastic.rows.push(row.column(k), row.values[k]);
      elastic.rows.push(widening, -1);
      elastic.rows.close();
    } else {
      elastic.rows.add(row);
    }
    if (bounds.plain()) bounds.price_below = bounds.price_above = 1;
    elastic.bounds.push_back(bounds);
  }
  return elastic;
}

}  // namespace

LeastViolation least_violation(const Program& program, Context& context) {
  const Program elastic = elastic_program(program);
  const std::unique_ptr<KktSystem> system = make_kkt_system(elastic, context);
  if (!system) return {};
  Barrier barrier(elastic, *system);
  for (auto state = Barrier::State::kIterating;
       state != Barrier::State::kSolved && state != Barrier::State::kStuck; state = barrier.step())
    context.poll();
  const Vector& found = barrier.iterate().duals;
  Vector duals(program.rows.size());
  for (size_t i = 0, k = 0; k < found.size(); ++i) {
    const RowLimits& bounds = program.bounds[i];
    if (!bounds.is_loss()) duals[i] = found[k++];
  }
  return {std::move(duals), barrier.balanced()};
}

}  // namespace subgrad
