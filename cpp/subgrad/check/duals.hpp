// A dual solution, which is all that a method may say about a bound.
#pragma once

#include <map>
#include <optional>

#include "subgrad/problem/problem.hpp"
#include "subgrad/rows/loss_duals.hpp"

namespace subgrad {

struct Multiplier {
  Owner block;
  std::int64_t member;
  double weight;
};

// Those of a loss among the terms of the objective, or among the problem's capped losses.
struct TermDuals {
  size_t term;
  LossDuals duals;
};

struct Duals {
  // Rows and cuts as the problem's functions returned them, and a dual for each of the first. A
  // negative one is on a lower bound. The domain's rows and a model's loss rows are passed over.
  // The duals of a capped loss are its own, not yet multiplied by its cap's.
  const Cuts& cuts;
  Vector y;
  // The terms of the objective, as its cuts' `member` counts them. Together with the next two they
  // are all of it. Without any of the three, the duals are a Farkas certificate.
  std::span<const FunctionPtr> terms{};
  // Where the linear or quadratic term and the squared norm are linearised; empty if they are in
  // the terms.
  Vector z{};
  // A subgradient of the problem's l1 weights; empty if those are in the terms.
  Vector l1_slope{};
  // For losses that are not known by their cuts. One that is left out has zeros.
  std::vector<TermDuals> losses{};
  std::vector<TermDuals> capped{};
  // By block, those of all the losses of a smooth cap.
  std::map<Owner, std::vector<LossDuals>> smooth_capped{};
  // Given where one cut is a sum over many constraints, whose multipliers its dual cannot show.
  std::optional<std::vector<Multiplier>> summed{};

  bool has_objective() const { return !terms.empty() || !z.empty(); }
  // Whether a dual on this cut would be part of the Lagrangian.
  bool may_use(const RowInfo& cut) const {
    const bool is_of_term = cut.owner == kObjective && cut.member < std::ssize(terms);
    return cut.is_constraint() || is_of_term;
  }
};

// Duals that own their cuts and terms. Only the cuts with a dual are there.
struct KeptDuals {
  Cuts cuts;
  std::vector<FunctionPtr> terms;
  Duals duals;

  explicit KeptDuals(const Duals& given);
  KeptDuals(const KeptDuals&) = delete;
  KeptDuals& operator=(const KeptDuals&) = delete;
};

// The interval in which the dual of a row lies. A cone asks more.
inline std::pair<double, double> dual_interval(const RowInfo& cut) {
  if (cut.is_loss()) return {cut.dual_bounds.lowest, cut.dual_bounds.highest};
  return {std::isfinite(cut.lower) ? -kInfinity : 0, std::isfinite(cut.upper) ? kInfinity : 0};
}

// For each row, what its dual is multiplied by in the Lagrangian: the dual of its cap, or else 1.
Vector prices_of(const Cuts& cuts, View y);

// Clips each nonzero dual to its bounds, and moves those of each cone into its dual cone.
void make_dual_feasible(const Cuts& cuts, Span y);

}  // namespace subgrad
