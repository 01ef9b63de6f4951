#include "subgrad/bundle/proximal_step.hpp"

#include <utility>

#include "subgrad/master/scaling.hpp"

namespace subgrad {
namespace {

Objective without_stand_in(Objective objective) {
  objective.terms.pop_back();
  objective.places.pop_back();
  objective.lift.epigraphs = objective.terms.size();
  objective.stand_in = kAll;
  return objective;
}

// The entries off the diagonal of the program's Hessian, plus those of dual * metric.
Rows coupling_with(const Program& program, size_t n, View metric, double dual) {
  Rows coupling;
  Vector row(n);
  for (size_t i = 0; i < n; ++i) {
    set_all(row, 0);
    axpy(dual, metric.subspan(i * n, n), row);
    if (!program.separable()) axpy(1, program.coupling[i], row);
    for (size_t j = 0; j < n; ++j) {
      if (j != i) coupling.push(j, row[j]);
    }
    coupling.close();
  }
  return coupling;
}

}  // namespace

bool ProximalStep::suits(const Objective& objective, const Domain& domain) {
  return objective.ends_with_quadratic && objective.terms.size() > 1 && domain.polyhedral();
}

ProximalStep::ProximalStep(Run& run, const Objective& objective)
    : context_(run.context()), master_(run, without_stand_in(objective), Master::Goal::kMinimum) {
  master_.set_accuracy(Program::Accuracy::kExact);
}

void ProximalStep::admit(const Cuts& cuts, size_t first) {
  const auto terms = std::ssize(master_.objective().terms);
  master_.trim();
  master_.admit([&](Cuts& out) {
    for (size_t i = first; i < cuts.size(); ++i) {
      if (cuts.info[i].owner != kObjective || cuts.info[i].member < terms)
        out.add(cuts.rows[i], cuts.info[i]);
    }
  });
}

bool ProximalStep::solve(View anchor, View heights, const Coordinates& coordinates, View metric,
                         double step_size) {
  const Lift& lift = master_.lift();
  Vector scales(lift.size(), 1);
  for (size_t j = 0; j < lift.n; ++j) scales[j] = coordinates.scale(j);
  const Coordinates plain(std::move(scales));
  const Vector origin = lift.raise(anchor, heights);
  master_.reformulate(with_epigraph_scales(plain, lift, term_lengths(master_.cuts(), lift, plain)),
                      origin, origin);

  const Program& program = master_.form().program();
  Vector diagonal = program.diagonal;
  for (size_t j = 0; j < lift.n; ++j)
    diagonal[j] += (metric.empty() ? 1 : metric[j * lift.n + j]) / step_size;
  Rows coupling =
      metric.empty() ? program.coupling : coupling_with(program, lift.n, metric, 1 / step_size);
  master_.swap_hessian(diagonal, coupling);
  QpDispatcher& solver = master_.solver();
  const bool found = solver.can_solve() && solver.finish() == QpStatus::kSolved;
  // The proximal term is no part of the problem, so the certificate must not see it.
  master_.swap_hessian(diagonal, coupling);
  return found;
}

double ProximalStep::value() const {
  const Lift& lift = master_.lift();
  const Vector lifted = master_.lifted_point();
  double value = master_.objective().exact_value(point(), context_);
  for (size_t k = 0; k < lift.epigraphs; ++k) value += lifted[lift.n + k];
  return value;
}

double ProximalStep::curvature_along(View move) const {
  const Objective& objective = master_.objective();
  Vector image(move.size());
  if (const Matrix* hessian = objective.hessian()) hessian->multiply(0, move, image);
  return dot(image, move) + objective.l2 * dot(move, move);
}

}  // namespace subgrad
