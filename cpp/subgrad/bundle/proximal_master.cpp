#include "subgrad/bundle/proximal_master.hpp"

#include <utility>

#include "subgrad/master/dual_recovery.hpp"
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

}  // namespace

bool ProximalMaster::suits(const Objective& objective, const Domain& domain) {
  return objective.ends_with_quadratic && objective.terms.size() > 1 && domain.polyhedral();
}

ProximalMaster::ProximalMaster(const Run& run, const Objective& objective)
    : master_(without_stand_in(objective), run.problem().domain, run.start()) {}

void ProximalMaster::admit(const Cuts& cuts, size_t first, Context& context) {
  const auto terms = std::ssize(master_.objective().terms);
  master_.trim(context);
  const auto append = [&](Cuts& out) {
    for (size_t i = first; i < cuts.size(); ++i) {
      if (cuts.info[i].owner != kObjective || cuts.info[i].member < terms)
        out.add(cuts.rows[i], cuts.info[i]);
    }
  };
  master_.admit(append, context);
}

bool ProximalMaster::solve(View anchor, View heights, const Coordinates& coordinates, View metric,
                           double step_size, Context& context) {
  const Lift& lift = master_.lift();
  Vector scales(lift.size(), 1);
  for (size_t j = 0; j < lift.n; ++j) scales[j] = coordinates.scale(j);
  const Coordinates plain(std::move(scales));
  const Vector origin = lift.raise(anchor, heights);
  master_.reformulate(with_epigraph_scales(plain, lift, term_lengths(master_.cuts(), lift, plain)),
                      origin, origin, context);
  master_.set_objective(false, context);
  master_.add_proximal_term(metric, step_size);
  const QpOptions options{.accuracy = Accuracy::kExact, .is_repeated = true};
  QpDispatcher& solver = master_.solver();
  return solver.can_solve(options, context) && solver.finish(options, context) == QpStatus::kSolved;
}

CertificatePtr ProximalMaster::certificate(Run& run) {
  master_.note_use(master_.duals());
  const Vector x = point();
  return DualRecovery(master_.form(), master_.objective(), x, run.checker(), run.context())
      .bound(master_.duals(), DualAccuracy::kNear);
}

double ProximalMaster::value(Context& context) const {
  const Lift& lift = master_.lift();
  const Vector lifted = master_.lifted_point();
  double value = master_.objective().exact_value(point(), context);
  for (size_t k = 0; k < lift.epigraphs; ++k) value += lifted[lift.n + k];
  return value;
}

}  // namespace subgrad
