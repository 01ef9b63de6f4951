"""Random histories of one `Solver`, each answer held against a fresh solve."""

import numpy as np
import plain_functions
import planted_problems
import verifier
from random_draws import pick

import subgrad as sg

STEPS = 10


def _same_matrix(part):
    source = part._a.source()
    return part._a.data if source is part._a else source


class History:
    """Each change returns the parts that it replaces. `base` is the objective without its tilt."""

    def __init__(self, seed):
        self.r = r = np.random.default_rng([seed, 24])
        self.n = pick(r, (1, 2, 5, 12))
        self.rows = pick(r, (None, None, None, 3000, 30000))
        self.first = self._plant()
        self.parts = dict(self.first)
        self.base = self.first["objective"]
        self.words = []

    def _plant(self):
        r = self.r
        tall = ("linear", "linear", "quadratic", "quantile", *planted_problems.LOSSES, "loss-sum")
        blocks = ("none", "dense", "sparse") if self.rows else planted_problems.BLOCKS
        return planted_problems.plant(
            r.integers(2**32),
            self.n,
            pick(r, tall if self.rows else planted_problems.OBJECTIVES),
            pick(r, planted_problems.REGULARIZERS),
            [pick(r, blocks) for _ in range(r.integers(1, 3))],
            pick(r, ("box", "space", *planted_problems.DOMAINS)),
            degenerate=r.random() < 0.3,
            rows=self.rows,
        ).arguments

    def tilt(self):
        size = pick(self.r, (1e-3, 0.1, 1))
        return {"objective": self.base + sg.Linear(size * self.r.standard_normal(self.n))}

    def multiply(self):
        return {"objective": pick(self.r, (1e-4, 0.5, 3, 1e4)) * self.base}

    def change_the_loss(self):
        f, r = self.base, self.r
        if isinstance(f, sg.Quantile):
            q = np.clip(f._q + pick(r, (0.003, -0.02, 0.3)), 0.01, 0.99)
            self.base = sg.Quantile(_same_matrix(f), f._b, q)
        elif isinstance(f, sg.CVaR):
            self.base = sg.CVaR(_same_matrix(f), f._b, r.uniform(0.5, 0.99))
        elif isinstance(f, (sg.Huber, sg.SumSquares, sg.Hinge)):
            kind = pick(r, (sg.Huber, sg.SumSquares, sg.Quantile))
            self.base = kind(_same_matrix(f), f._b + pick(r, (0, 0, 0.1)))
        return {"objective": self.base}

    def replace_the_objective(self):
        self.base = self._plant()["objective"]
        return {"objective": self.base}

    def move_limits(self):
        """Out or in, all of them or a few."""

        def moved(block):
            if not isinstance(block, sg.LinearConstraints):
                return block
            lower, upper = plain_functions.limits(block)
            chosen = self.r.random(upper.size) < pick(self.r, (1, 0.1, 3 / upper.size))
            step = pick(self.r, (0.3, 0.01, 1e-4, -1e-4, -0.1)) * chosen
            step = np.maximum(step, (lower - upper) / 4)
            return sg.LinearConstraints(_same_matrix(block), lower - step, upper + step)

        return {"constraints": [moved(block) for block in self.parts["constraints"]]}

    def drop_or_reorder_blocks(self):
        blocks = self.parts["constraints"]
        order = self.r.permutation(len(blocks))
        return {"constraints": [blocks[k] for k in order[self.r.integers(2) :]]}

    def add_a_block(self):
        more = sg.LinearConstraints(self.r.standard_normal((3, self.n)), ub=self.r.uniform(0, 5, 3))
        return {"constraints": [*self.parts["constraints"], more]}

    def change_the_domain(self):
        size = self.r.uniform(2, 5)
        domains = sg.Box(-size, size), sg.Box(-size, size), sg.Ball(0, size * self.n), None
        return {"domain": pick(self.r, domains)}

    def change_the_regularizer(self):
        weight = 10 ** self.r.uniform(-2, 1)
        return {"regularizer": pick(self.r, (None, sg.L1(weight), sg.SquaredL2(weight)))}

    def contradict(self):
        rows = sg.LinearConstraints(np.ones((2, self.n)), [1, -np.inf], [np.inf, 0])
        return {"constraints": [*self.parts["constraints"], rows]}

    def open_up(self):
        objective = sg.Linear(self.r.standard_normal(self.n))
        return {"objective": objective, "domain": None, "constraints": [], "regularizer": None}

    def go_back(self):
        self.base = self.first["objective"]
        return dict(self.first)

    def change_nothing(self):
        return {}

    def next_change(self, status):
        near = self.tilt, self.change_the_loss, self.move_limits
        far = (
            *(self.multiply, self.replace_the_objective, self.drop_or_reorder_blocks),
            *(self.add_a_block, self.change_the_domain, self.change_the_regularizer),
            *(self.contradict, self.open_up, self.go_back, self.change_nothing),
        )
        change = pick(self.r, (*near, *near, *near, *far))
        if status in ("infeasible", "unbounded") and self.r.random() < 0.6:
            change = self.go_back
        self.words.append(change.__name__)
        changes = change()
        self.parts |= changes
        return changes


def _price(result):
    return sum(np.abs(y).sum() for y in result.multipliers if isinstance(y, np.ndarray))


def assert_agree(result, fresh):
    """Either one's bound must hold for the other's value."""
    if fresh.status != "stalled":
        assert result.status == fresh.status, result.message
    if result.success and fresh.success:
        # A violation within the tolerance is worth its row's multiplier, which may be huge.
        gains = _price(result) * fresh.max_violation + _price(fresh) * result.max_violation
        slack = 4e-6 * max(1, abs(fresh.fun)) + gains
        assert abs(result.fun - fresh.fun) <= slack
        assert result.bound <= fresh.fun + slack


def run(seed):
    history = History(seed)
    solver = sg.Solver(**history.parts)
    for _ in range(STEPS):
        print(history.words[-1:])  # shown if it fails
        if history.r.random() < 0.2:
            early = solver.solve(max_iter=int(history.r.integers(4)))
            verifier.verify(early, **history.parts)
        result = verifier.verify(solver.solve(), **history.parts)
        assert_agree(result, sg.minimize(x0=np.zeros(history.n), **history.parts))
        changes = history.next_change(result.status)
        if history.words[-1] == "add_a_block":
            solver.add_constraints(changes["constraints"][-1])
        else:
            solver.update(**changes)
