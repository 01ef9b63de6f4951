#include "subgrad/presolve/postsolve.hpp"

#include <algorithm>
#include <utility>

#include "subgrad/master/dual_recovery.hpp"
#include "subgrad/master/scaling.hpp"
#include "subgrad/presolve/tuning.hpp"

namespace subgrad {
namespace {

Reformulation reformulation_of(const Cuts& rows, const Domain& domain, Lift lift) {
  Vector lower(lift.n, -kInfinity);
  Vector upper(lift.n, kInfinity);
  domain.limits(lower, upper);
  return {rows, lift, std::move(lower), std::move(upper)};
}

// A sample of the entries, for choosing the variables' units. A sample of rows would miss the
// lifted variables, so each row keeps a few of its entries instead, and each column its first ones.
Cuts thinned_rows(const FlatProgram& program) {
  Cuts thinned;
  for (size_t i = 0; i < program.rows.size(); ++i) {
    const Row row = program.rows[i].entries;
    if (row.values.size() < 2) continue;
    const size_t stride = 1 + row.values.size() / tuning::kEntriesForUnits;
    for (size_t k = 0, next = i % stride; k < row.values.size(); ++k) {
      const size_t j = row.columns[k];
      if (k == next || program.counts[j] <= FlatProgram::kShortColumn ||
          i <= program.first_rows[j].back())
        thinned.rows.push(j, row.values[k]);
      if (k == next) next += stride;
    }
    thinned.rows.close();
    thinned.info.emplace_back();
  }
  return thinned;
}

}  // namespace

GivenProgram::GivenProgram(Run& run, const Cuts& rows, const FlatProgram& program)
    : run_(run),
      rows_(rows),
      objective_(program_objective(run.problem()).value_or(Objective{})),
      form_(reformulation_of(rows, run.domain(), objective_.lift)) {
  ObjectiveShape shape{program.cost, program.curvature};
  for (double& entry : shape.curvature) entry = std::max(0.0, entry);
  Coordinates coordinates(
      choose_units(thinned_rows(program), program.size(), shape, run.context()));
  form_.set_coordinates(std::move(coordinates), Vector(program.size()));
  form_.set_objective(objective_, run.context());
}

Vector GivenProgram::weights_of(View multipliers) const {
  Vector weights(multipliers.begin(), multipliers.end());
  for (size_t i = 0; i < weights.size(); ++i) weights[i] *= form_.lengths()[i];
  return weights;
}

CertificatePtr GivenProgram::bound(View x, View multipliers) const {
  if (multipliers.empty()) return nullptr;
  return DualRecovery(run_, rows_, form_, objective_, x)
      .bound(weights_of(multipliers), Ripeness::kSolved);
}

void GivenProgram::offer(View x, const CertificatePtr& proof, Standard standard) const {
  Vector g(x.size());
  Figures figures = run_.figures_at(x, run_.evaluate(x, g));
  if (figures.violation.relative > 0) figures.scaled_violation = form_.relative_violation(x);
  run_.offer(x, figures);
  run_.offer(proof);
  for (const CertificatePtr& certificate : {proof, run_.best().certificate}) {
    if (!run_.ended() && run_.offer(Evidence{x, figures, certificate}, standard)) run_.finish();
  }
  run_.record_history();
}

void GivenProgram::offer_contradiction(View multipliers) const {
  const View x = run_.start();
  const CertificatePtr farkas =
      DualRecovery(run_, rows_, form_, objective_, x).farkas(weights_of(multipliers), 0);
  if (farkas) run_.end_infeasible(farkas, x, form_.tolerance_size(*farkas, x));
}

}  // namespace subgrad
