"""A problem without oracles, restated in CVXPY so that Clarabel or HiGHS can solve it."""

import cvxpy as cp
import numpy as np
import plain_functions

import subgrad as sg


def loss(f, x):
    r, w = f._a.data @ x - f._b, np.broadcast_to(f._row_weights, f._a.rows)
    if isinstance(f, sg.Quantile):
        return w @ cp.maximum(-f._q * r, (1 - f._q) * r)
    if isinstance(f, sg.Hinge):
        return w @ cp.pos(-r)
    if isinstance(f, sg.SumSquares):
        return cp.sum_squares(cp.multiply(np.sqrt(w), r))
    if isinstance(f, sg.Huber):
        return w @ cp.huber(r, f._delta) / 2
    level = cp.Variable()  # Rockafellar and Uryasev's form, which is minimised with the rest
    return level + w / w.sum() @ cp.pos(f._a.data @ x + f._b - level) / (1 - f._alpha)


def expression(f, x):
    if isinstance(f, plain_functions.Sum):
        parts, constant = plain_functions.summands(f)
        return constant + sum(factor * expression(part, x) for factor, part in parts)
    if isinstance(f, plain_functions.LOSSES):
        return loss(f, x)
    if isinstance(f, (sg.L1, sg.SquaredL2)):
        return term(f._weights, x)
    if isinstance(f, sg.Linear):
        return f._c @ x + f._offset
    if isinstance(f, sg.Quadratic):
        return cp.quad_form(x, cp.psd_wrap(f._p.data)) / 2 + f._q @ x
    if isinstance(f, sg.Norm):
        return cp.norm(f._a.data @ x - f._b, f._order if f._order == np.inf else int(f._order))
    if isinstance(f, sg.MaxAffine):
        return cp.max(f._a.data @ x + f._b)
    return cp.maximum(*(expression(piece, x) for piece in f._pieces))


def term(weights, x):
    l1, l2 = weights
    if np.ndim(l1) == np.ndim(l2) == 0:
        return (l1 * cp.norm1(x) if l1 else 0) + (l2 * cp.sum_squares(x) / 2 if l2 else 0)
    total = cp.norm1(cp.multiply(l1, x)) if np.any(l1) else 0
    return total + (cp.sum_squares(cp.multiply(np.sqrt(l2), x)) / 2 if np.any(l2) else 0)


def between(lower, values, upper):
    lower, upper = (np.broadcast_to(side, values.shape) for side in (lower, upper))
    below, above = np.flatnonzero(lower > -np.inf), np.flatnonzero(upper < np.inf)
    return ([values[below] >= lower[below]] if below.size else []) + (
        [values[above] <= upper[above]] if above.size else []
    )


def domain_constraints(domain, x):
    found = []
    for factor, s in plain_functions.factors(domain, x.size):
        if isinstance(factor, sg.Box):
            found += between(factor._lower, x[s], factor._upper)
        elif isinstance(factor, sg.Ball):
            found.append(cp.norm(x[s] - factor._center) <= factor._radius)
        elif isinstance(factor, sg.Simplex):
            found += [x[s] >= 0, cp.sum(x[s]) == 1]
    return found


def block_constraints(block, x):
    if isinstance(block, sg.LinearConstraints):
        return between(block._lower, block._a.data @ x, block._upper)
    if isinstance(block, sg.Constraint):
        return [expression(block._function, x) + term(block._weights, x) <= block._upper]
    residuals = cp.reshape(block._a.data @ x - block._b, (len(block._starts) - 1, -1), "C")
    return [cp.norm(residuals, axis=1) <= block._c.data @ x + block._d]


def solve(n, objective, domain=None, constraints=(), regularizer=None):
    """The status, the optimum and a solution."""
    x = cp.Variable(n)
    goal = expression(objective, x) + term(getattr(regularizer, "_weights", (0, 0)), x)
    rules = domain_constraints(domain, x) + [
        rule for block in constraints for rule in block_constraints(block, x)
    ]
    problem = cp.Problem(cp.Minimize(goal), rules)
    # For HiGHS, CVXPY derives limits on a maximum's variable, and with free variables wrong ones.
    functions = [objective, *(getattr(block, "_function", None) for block in constraints)]
    has_loss = any(isinstance(f, (plain_functions.Sum, *plain_functions.LOSSES)) for f in functions)
    problem.solve("HIGHS" if problem.is_lp() and not has_loss else "CLARABEL")
    return problem.status, problem.value, x.value


def dual_value(multipliers, n, objective, domain, constraints, regularizer):
    """The dual function of (6.4)."""
    x = cp.Variable(n)
    goal = expression(objective, x) + term(getattr(regularizer, "_weights", (0, 0)), x)
    for block, y in zip(constraints, multipliers, strict=True):
        if isinstance(block, sg.LinearConstraints):
            lower, upper = plain_functions.limits(block)
            goal += y @ (block._a.data @ x) - y @ np.where(y > 0, upper, np.where(y < 0, lower, 0))
        else:
            weights = np.zeros(len(block._starts) - 1) if isinstance(y, dict) else y
            for key in y if isinstance(y, dict) else ():
                weights[key] = y[key]
            goal += cp.sum(cp.multiply(cp.Constant(weights), block_constraints(block, x)[0].expr))
    return cp.Problem(cp.Minimize(goal), domain_constraints(domain, x)).solve("CLARABEL")
