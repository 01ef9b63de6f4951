#include "subgrad/problem/problem.hpp"

namespace subgrad {

Vector Problem::l1_weights() const {
  Vector weights(regularizer.l1 > 0 ? size() : 0, regularizer.l1);
  for (const FunctionPtr& term : summands_of(objective)) {
    const View own = term->structure().l1;
    weights.resize(std::max(weights.size(), own.size()));
    axpy(1, own, weights);
  }
  return weights;
}

Violation Problem::separate(const Query& query, Cuts& out, Context& context) const {
  Violation violation;
  for (Owner block = 0; block < std::ssize(constraints); ++block) {
    violation.include(separate_block(block, query, out, context));
  }
  return violation;
}

Violation Problem::separate_block(Owner block, const Query& query, Cuts& out,
                                  Context& context) const {
  context.poll();
  const size_t first = out.size();
  const Violation violation = constraints[block]->separate(query, out, context);
  for (RowInfo& cut : std::span(out.info).subspan(first)) cut.owner = block;
  return violation;
}

void Problem::describe_constraints(Cuts& out) const {
  for (Owner block = 0; block < std::ssize(constraints); ++block) {
    const size_t first = out.size();
    constraints[block]->describe(out);
    for (RowInfo& cut : std::span(out.info).subspan(first)) cut.owner = block;
  }
}

Structure Problem::constraint_structure() const {
  Structure all = Structure::of_rows(0);
  for (const ConstraintsPtr& block : constraints) all.include(block->structure());
  return all;
}

}  // namespace subgrad
