// Dual repair. A solver's duals are accurate beside the largest of them, and the checker asks that
// of each column by itself. So this finds the least relative change to y and z that cancels the
// offending residuals:
//
//   minimise |u|^2   subject to   sum of a_ij |y_i| u_i / t_j = -r_j / t_j,   j in J
//
// That keeps signs, ignores units, and takes duals that were only rounding to zero.
#pragma once

#include "subgrad/repair/variables.hpp"

namespace subgrad {

class DualRepair {
 public:
  DualRepair(const Problem& problem, const Variables& variables, double tol, Context& context)
      : problem_(problem),
        variables_(variables),
        l1_(problem.l1_weights()),
        tol_(tol),
        context_(context) {}

  // Whether residuals that may be the solver's own error spoil the certificate's bound. In a
  // solution, any may be. `residual` is the certificate's, before rows with one entry took it up.
  bool is_called_for(const Certificate& certificate, View residual, bool is_solution) const;
  // `failed` is the certificate of these duals.
  void repair(Duals& duals, const Certificate& failed) const;

 private:
  double room_against(size_t j, double residual) const;
  double budget_of(const Certificate& certificate) const;
  bool offends(size_t j, double residual, double budget) const;
  bool absorbs(const Duals& duals, size_t j) const;

  const Problem& problem_;
  Variables variables_;
  Vector l1_;
  double tol_;
  Context& context_;
};

}  // namespace subgrad
