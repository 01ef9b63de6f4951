#include "subgrad/qp/ipm/least_violation.hpp"

#include "subgrad/qp/ipm/barrier.hpp"

namespace subgrad {
namespace {

// A cone has no dual bounds, so one more variable widens all cones, at a cost of 1.
Program elastic_program(const Program& program) {
  const size_t widening = program.variables();
  Program elastic(widening + 1);
  assign(program.lower, elastic.lower);
  assign(program.upper, elastic.upper);
  elastic.lower[widening] = 0;
  elastic.cost[widening] = 1;

  for (size_t i = 0; i < program.rows.size(); ++i) {
    RowInfo info = program.info[i];
    const Row row = program.rows[i];
    if (info.is_loss()) continue;  // no constraint
    const Block block = program.block_of(i);
    if (info.is_cone() && !program.is_tail(i)) {
      for (size_t k = 0; k < row.values.size(); ++k)
        elastic.rows.push(row.column(k), row.values[k]);
      elastic.rows.push(widening, -block.kind->barrier().center(i - block.first));
      elastic.rows.close();
    } else {
      elastic.rows.add(row);
    }
    if (info.is_linear()) {
      info.role = Role::kLoss;
      info.dual_bounds = {-1, 1};
    }
    elastic.info.push_back(info);
    if (info.is_cone() && i + 1 == block.end())
      elastic.close_cone(elastic.info.size() - block.size, block.kind);
  }
  return elastic;
}

}  // namespace

LeastViolation least_violation(const Program& program, bool ill_conditioned, Context& context) {
  const Program elastic = elastic_program(program);
  std::optional<Ordering> ordering;
  const std::unique_ptr<KktSystem> system =
      make_kkt_system(elastic, ill_conditioned, ordering, context);
  if (!system) return {};
  Barrier barrier(elastic, *system);
  const QpOptions options;
  for (auto state = Barrier::State::kIterating;
       state != Barrier::State::kSolved && state != Barrier::State::kStuck;
       state = barrier.step({options, context}))
    context.poll();
  const Vector& found = barrier.iterate().duals;
  Vector duals(program.rows.size());
  for (size_t i = 0, k = 0; k < found.size(); ++i) {
    const RowInfo& info = program.info[i];
    if (!info.is_loss()) duals[i] = found[k++];
  }
  return {std::move(duals), barrier.dual_feasible()};
}

}  // namespace subgrad
