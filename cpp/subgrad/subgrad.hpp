// Everything that a C++ program needs: build a Problem, and call solve with a method.
#pragma once

#include "subgrad/domains/ball.hpp"
#include "subgrad/domains/box.hpp"
#include "subgrad/domains/custom_domain.hpp"
#include "subgrad/domains/entropy_simplex.hpp"
#include "subgrad/domains/euclidean.hpp"
#include "subgrad/domains/euclidean_simplex.hpp"
#include "subgrad/domains/product.hpp"
#include "subgrad/paper/double_step.hpp"
#include "subgrad/paper/fixed_step_switching.hpp"
#include "subgrad/paper/polyak.hpp"
#include "subgrad/paper/projection_switching.hpp"
#include "subgrad/paper/subgradient.hpp"
#include "subgrad/paper/unbounded_switching.hpp"
#include "subgrad/problem/constraints/cone_constraints.hpp"
#include "subgrad/problem/constraints/function_constraint.hpp"
#include "subgrad/problem/constraints/indexed_constraints.hpp"
#include "subgrad/problem/constraints/linear_constraints.hpp"
#include "subgrad/problem/constraints/nonsymmetric_constraints.hpp"
#include "subgrad/problem/constraints/separation.hpp"
#include "subgrad/problem/functions/cvar.hpp"
#include "subgrad/problem/functions/linear.hpp"
#include "subgrad/problem/functions/loss.hpp"
#include "subgrad/problem/functions/max_affine.hpp"
#include "subgrad/problem/functions/max_of.hpp"
#include "subgrad/problem/functions/norm.hpp"
#include "subgrad/problem/functions/oracle.hpp"
#include "subgrad/problem/functions/oracle_sum.hpp"
#include "subgrad/problem/functions/quadratic.hpp"
#include "subgrad/problem/functions/regularized.hpp"
#include "subgrad/problem/functions/scaled.hpp"
#include "subgrad/problem/functions/sum.hpp"
#include "subgrad/problem/functions/weighted_l1.hpp"
#include "subgrad/solver/default_method.hpp"

namespace subgrad {

using Method = std::function<void(Run&)>;

// The sizes of the problem's parts must agree; only the Python package checks that.
inline Result solve(const Problem& problem, const Settings& settings = {},
                    const Method& method = default_method) {
  return Run(problem, settings).execute(method);
}

}  // namespace subgrad
