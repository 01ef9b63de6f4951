// The objective term by term, as the default method takes it: each term keeps its own cuts, and
// has a variable of its own to bound it.
#pragma once

#include "subgrad/check/duals.hpp"
#include "subgrad/master/lift.hpp"
#include "subgrad/run/run.hpp"

namespace subgrad {

struct Objective {
  // A cut's `member` is its term's place here. The first lift.epigraphs have a variable each.
  std::vector<FunctionPtr> terms;
  Lift lift;
  // What is known exactly and needs no cuts for a bound: a linear or quadratic function, which may
  // be null, and the weight of half the squared norm.
  FunctionPtr smooth{};
  double l2 = 0;
  // The weights of the l1 term, as in Problem. Unless it is lifted, it is in the cuts of one term.
  Vector l1{};
  size_t l1_term = kAll;
  // The term that stands in for `smooth` and the squared norm in the steps of the bundle method, if
  // there is one.
  size_t stand_in = kAll;
  // Whether the last term is just those two, and is curved.
  bool ends_with_quadratic = false;
  // The diagonal of their Hessian, where the rest of its row is zero. Empty if there is none.
  Vector separable_curvature{};

  // The places in the user's sum of what each term adds up, which order their payloads.
  std::vector<std::vector<size_t>> places{};
  size_t summands = 1;
  // For comparing it with another, when its data may be gone: what it was made of, but for the
  // regularizer, and which of the terms are losses.
  FunctionPtr whole{};
  std::vector<bool> is_loss{};

  // Of `smooth`, or null.
  const Matrix* hessian() const { return smooth ? smooth->structure().hessian : nullptr; }
  // H x, for the Hessian H of `smooth` and of the squared norm.
  Vector hessian_times(View x) const;

  // Appends the cuts of term k, marked as its own, and returns its value.
  double linearize(size_t k, const Query& query, Cuts& out, Context& context) const;
  void describe(Cuts& out) const;
  // These duals of its cuts and the constraints', with the exact terms linearised at x. Those are
  // so if they have a stand-in, or if `has_exact_terms` says that they have no cuts.
  Duals duals(const Cuts& cuts, Vector y, View x, bool has_exact_terms) const;
  // The value of `smooth` and of both regularizers.
  double exact_value(View x, Context& context) const;
};

// For constraint generation: maxima and norms have a variable, and losses have rows. Empty if a
// term is none of these.
std::optional<Objective> explicit_objective(const Problem& problem);
// For the bundle method, which approximates its terms by cutting planes. One term alone needs no
// variable for a level step.
Objective bundle_objective(const Problem& problem, bool lifts_single_term);

}  // namespace subgrad
