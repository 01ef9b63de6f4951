#include "subgrad/run/messages.hpp"

#include <array>
#include <cstdio>

namespace subgrad {

namespace {

std::string two_digits(double value) {
  std::array<char, 16> text{};
  std::snprintf(text.data(), text.size(), "%.2g", value);
  return text.data();
}

std::string listed(const std::vector<size_t>& variables) {
  std::string names;
  for (const size_t j : variables)
    names += (names.empty() ? "x[" : ", x[") + std::to_string(j) + "]";
  return names;
}

std::string open_gap(double gap, double allowed_gap) {
  return "Stalled: the duality gap is " + two_digits(gap) + ", above the " +
         two_digits(allowed_gap) + " that tol allows. ";
}

}  // namespace

std::string status_message(Status status) {
  switch (status) {
    case Status::kOptimal:
      return "Optimal: the point is proved to be within the tolerance.";
    case Status::kInfeasible:
      return "Infeasible: the constraints with nonzero entries in the certificate contradict each "
             "other on the domain, together with any feasibility cuts.";
    case Status::kUnbounded:
      return "Unbounded: from x, the objective improves without end along the ray in the "
             "certificate. Add bounds or constraints.";
    case Status::kIterationLimit:
      return "The iteration limit was reached. Raise max_iter or loosen tol; of the methods, "
             "only the default reaches high accuracy.";
    case Status::kTimeLimit:
      return "The time limit was reached. Raise time_limit, or go on from here with warm_start.";
    case Status::kStopped:
      return "The callback stopped the run.";
    case Status::kInterrupted:
      return "The run was interrupted. Go on from here with warm_start.";
    case Status::kStalled:
      break;
  }
  return "Stalled: the method has stopped making progress.";
}

std::string locally_optimal_message(double radius) {
  return "Optimal within bound_radius: no point within " + two_digits(radius) +
         " of x is better by more than the tolerance, the gradient has vanished, and the objective "
         "rises along what is left of it. Only local_bound is proved, and nothing beyond that "
         "radius.";
}

std::string violation_message(double relative_violation, double tol) {
  constexpr double kLoosestUsefulTol = 1e-3;
  return "Stalled: the least relative violation found is " + two_digits(relative_violation) +
         ", above tol = " + two_digits(tol) + ", and nothing proves the constraints infeasible. " +
         (relative_violation <= kLoosestUsefulTol ? "Loosen tol."
                                                  : "They may be so, or met only very far away. "
                                                    "Give a bounded domain, or rescale them.");
}

std::string dual_residual_message(size_t variable, double share_of_terms) {
  return "Stalled: the dual residual of x[" + std::to_string(variable) + "] is " +
         two_digits(share_of_terms) +
         " of its terms, along an unbounded direction, so nothing bounds the optimum. The problem "
         "may be unbounded, but no ray proves it. Give a bounded domain.";
}

std::string gap_message(double gap, double allowed_gap) {
  return open_gap(gap, allowed_gap) +
         "The point may well be better than the bound can show; loosen tol, or give a smaller "
         "domain.";
}

std::string rounding_message(double gap, double allowed_gap, double rounding,
                             const std::vector<size_t>& variables) {
  std::string message =
      open_gap(gap, allowed_gap) + "The rounding of this problem's data moves the bound by about " +
      two_digits(rounding) + ". Loosen tol, or move the origin nearer to the solution.";
  if (variables.size() < 2) return message;
  return message + " The largest terms are those of " + listed(variables) +
         ", so if their columns are nearly dependent, center them.";
}

std::string dependent_columns_message(const std::vector<size_t>& variables) {
  return "Stalled: the columns of " + listed(variables) +
         " are dependent to twelve digits, but not to rounding, so no bound is claimed and x may "
         "be far from the best. Center them, or the numbers that they are powers of.";
}

std::string not_convex_message(Owner owner, bool maximizing) {
  const bool objective = owner < 0;
  return (objective ? "The objective" : "constraints[" + std::to_string(owner) + "]") + " is not " +
         (objective && maximizing ? "concave (minus it is not convex)" : "convex") +
         ", or a subgradient is wrong: the oracle contradicted itself, as a cut lies beyond a "
         "value that it returned, so no bound is claimed. Test the oracle with check_oracle. If it "
         "solves a subproblem only to a gap, give that gap as Oracle(fn, error=gap).";
}

}  // namespace subgrad
