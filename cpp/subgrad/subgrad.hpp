// Everything that a C++ program needs: build a Problem, and call solve with a method.
#pragma once

#include "subgrad/domains/ball.hpp"
#include "subgrad/domains/box.hpp"
#include "subgrad/domains/custom_domain.hpp"
#include "subgrad/domains/entropy_simplex.hpp"
#include "subgrad/domains/euclidean.hpp"
#include "subgrad/domains/euclidean_simplex.hpp"
#include "subgrad/domains/product.hpp"
#include "subgrad/methods/default/default_method.hpp"
#include "subgrad/methods/double_step.hpp"
#include "subgrad/methods/fixed_step_switching.hpp"
#include "subgrad/methods/polyak.hpp"
#include "subgrad/methods/projection_switching.hpp"
#include "subgrad/methods/subgradient.hpp"
#include "subgrad/methods/unbounded_switching.hpp"
#include "subgrad/problem/cone_constraints.hpp"
#include "subgrad/problem/function_constraint.hpp"
#include "subgrad/problem/indexed_constraints.hpp"
#include "subgrad/problem/linear.hpp"
#include "subgrad/problem/linear_constraints.hpp"
#include "subgrad/problem/max_affine.hpp"
#include "subgrad/problem/max_of.hpp"
#include "subgrad/problem/norm.hpp"
#include "subgrad/problem/oracle.hpp"
#include "subgrad/problem/quadratic.hpp"
#include "subgrad/problem/regularized.hpp"
#include "subgrad/problem/separation.hpp"

namespace subgrad {

using Method = std::function<void(Run&)>;

// The sizes of the problem's parts must agree; only the Python package checks that.
inline Result solve(const Problem& problem, const Settings& settings = {},
                    const Method& method = default_method) {
  return Run(problem, settings).execute(method);
}

}  // namespace subgrad
