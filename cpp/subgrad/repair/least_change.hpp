// One round of dual repair: the least-squares problem, and its solution applied to the duals.
#pragma once

#include "subgrad/check/duals.hpp"

namespace subgrad {

// The equations r_j = 0 that are to hold.
struct Equations {
  const std::vector<bool>& is_held;
  View residual;
  View terms;
  View curvature;  // as in Variables: these z_j are not changed here
};

// By how much the duals of a term of the objective fail to add up to 1, where they must.
double mass_error(const Duals& duals);

// It also keeps those sums at 1, and each cone's dual in its cone. Returns false if the factors do
// not fit in memory, or rounding breaks them.
bool make_least_change(const Problem& problem, const Equations& equations, Duals& duals,
                       Context& context);

}  // namespace subgrad
