// What a result says, and what it suggests trying next.
#pragma once

#include <string>

#include "subgrad/rows/cuts.hpp"
#include "subgrad/run/status.hpp"

namespace subgrad {

std::string status_message(Status status);

std::string not_convex_message(Owner owner, bool maximizing);

std::string locally_optimal_message(double radius);

// Why a run has stalled: which test failed, and by how much.
std::string violation_message(double relative_violation, double tol);
std::string dual_residual_message(size_t variable, double share_of_terms);
std::string gap_message(double gap, double allowed_gap);
// For a gap that the bound's rounding explains, most of which these variables' terms make.
std::string rounding_message(double gap, double allowed_gap, double rounding,
                             const std::vector<size_t>& variables);

std::string dependent_columns_message(const std::vector<size_t>& variables);

inline constexpr const char* kStartOutsideLoss =
    "the start is outside the domain of a smooth loss: the argument of a logarithm is not positive "
    "there, or an exponential overflows; give an x0 at which the objective is finite";
inline constexpr const char* kStalledWithoutMinimum = "Stalled: x grows without end.";
inline constexpr const char* kNoMinimum =
    " There seems to be no minimum: the objective keeps falling along the direction in "
    "`certificate`, as it does where the data are separated. Add a penalty, or bounds.";
inline constexpr const char* kAssumesConvexity =
    " The proof assumes that the oracles are convex, which no finite test can show.";
inline constexpr const char* kAssumesQuasiconvexity =
    " The proof assumes that the objective is quasi-convex, and any other oracle convex.";

inline constexpr const char* kFeasibilityCutRefusal =
    "an oracle returned a FeasibilityCut, which the paper's methods cannot take; use method='auto'";
inline constexpr const char* kStalledUnconfirmed =
    "Stalled: a Separation keeps returning cuts that are violated within tol, and it does not "
    "always "
    "return its worst cut, so x may not be feasible. Let it pass over such small violations.";
inline constexpr const char* kContradictionByRounding =
    "Stalled: the oracle contradicted itself, as its cuts give a bound beyond its value at x, so "
    "no bound is claimed. Its values may be lost in rounding far from the start, as where the "
    "minimum is not attained. Give a bounded domain, or compute them without cancellation.";
inline constexpr const char* kContradictionInData =
    "Stalled: the duals give a bound beyond the value at x, so no bound is claimed. The optimum "
    "turns on the twelfth digit of the data, as with nearly dependent columns. Center them.";
inline constexpr const char* kStalledWithoutDuals =
    "Stalled: no dual solution was found, so nothing bounds the optimum. The problem may be "
    "unbounded, but no ray proves it. Give a bounded domain.";
inline constexpr const char* kUncheckedMessage =
    " No point was checked against all rows, so max_violation is reported as infinite; the bound "
    "is valid all the same.";

}  // namespace subgrad
