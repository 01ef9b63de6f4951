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
         "rises along what is left of it. The bound is not proved beyond that radius.";
}

std::string violation_message(double relative_violation, double tol) {
  return "Stalled: the least relative violation found is " + two_digits(relative_violation) +
         ", above tol = " + two_digits(tol) +
         ", and nothing proves the constraints infeasible. Loosen tol.";
}

std::string dual_residual_message(size_t variable, double share_of_terms) {
  return "Stalled: the dual residual of x[" + std::to_string(variable) + "] is " +
         two_digits(share_of_terms) +
         " of its terms, along an unbounded direction, so nothing bounds the optimum. The problem "
         "may be unbounded, but no ray proves it. Give a bounded domain.";
}

std::string gap_message(double gap, double allowed_gap, double rounding) {
  const std::string finding = "Stalled: the duality gap is " + two_digits(gap) + ", above the " +
                              two_digits(allowed_gap) + " that tol allows. ";
  if (rounding == 0)
    return finding +
           "The point may well be better than the bound can show; loosen tol, or give a smaller "
           "domain.";
  return finding + "The rounding of this problem's data moves the bound by about " +
         two_digits(rounding) + ". Loosen tol, or move the origin nearer to the solution.";
}

std::string not_convex_message(Owner owner, bool maximizing) {
  const bool objective = owner < 0;
  return (objective ? "The objective" : "constraints[" + std::to_string(owner) + "]") + " is not " +
         (objective && maximizing ? "concave (minus it is not convex)" : "convex") +
         ", or a subgradient is wrong: a cut contradicts a value that the oracle returned, so no "
         "bound is claimed. Test the oracle with check_oracle. If it solves a subproblem only to a "
         "gap, give that gap as Oracle(fn, error=gap).";
}

}  // namespace subgrad
