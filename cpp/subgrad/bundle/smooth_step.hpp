// The bundle method's step on a function that has shown itself smooth.
#pragma once

#include <optional>

#include "subgrad/bundle/lbfgs.hpp"
#include "subgrad/bundle/state.hpp"

namespace subgrad {

// An L-BFGS step that stays in the domain and should gain something, or a short step to probe for
// smoothness, if either is due.
std::optional<Proposal> smooth_step(const BundleState& state, const Lbfgs& lbfgs,
                                    double wanted_gap);

}  // namespace subgrad
