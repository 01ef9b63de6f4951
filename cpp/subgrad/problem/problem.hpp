// minimise objective(x) + regularizer(x) over the domain, subject to the constraints
#pragma once

#include "subgrad/domains/domain.hpp"
#include "subgrad/problem/constraints.hpp"

namespace subgrad {

struct Problem {
  FunctionPtr objective;
  DomainPtr domain;
  std::vector<ConstraintsPtr> constraints{};
  SimpleTerm regularizer{};
  // The objective's "subgradients" only meet (2.3).
  bool quasiconvex = false;

  size_t size() const { return domain->size(); }

  // The weight of each |x_j|, in the regularizer and the objective's terms. Empty if all are zero.
  Vector l1_weights() const;

  // Asks every block, and marks each cut with its block's number.
  Violation separate(const Query& query, Cuts& out, Context& context) const;
  Violation separate_block(Owner block, const Query& query, Cuts& out, Context& context) const;

  void describe_constraints(Cuts& out) const;
  // What holds for all constraint blocks, and their total of stored rows.
  Structure constraint_structure() const;
};

}  // namespace subgrad
