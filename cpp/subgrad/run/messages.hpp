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
// `rounding` is that of the bound, or zero if it is not the cause.
std::string gap_message(double gap, double allowed_gap, double rounding);

inline constexpr const char* kFeasibilityCutRefusal =
    "an oracle returned a FeasibilityCut, which the paper's methods cannot take; use method='auto'";
inline constexpr const char* kStalledUnconfirmed =
    "Stalled: a Separation keeps returning cuts that are violated within tol, and it does not "
    "always "
    "return its worst cut, so x may not be feasible. Let it pass over such small violations.";
inline constexpr const char* kStalledWithoutDuals =
    "Stalled: no dual solution was found, so nothing bounds the optimum. The problem may be "
    "unbounded, but no ray proves it. Give a bounded domain.";
inline constexpr const char* kUncheckedMessage =
    " No point was checked against all rows, so max_violation is reported as infinite; the bound "
    "is valid all the same.";

}  // namespace subgrad
