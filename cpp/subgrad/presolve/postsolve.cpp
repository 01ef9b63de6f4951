#include "subgrad/presolve/postsolve.hpp"

#include <algorithm>
#include <utility>

#include "subgrad/master/dual_recovery.hpp"
#include "subgrad/master/scaling.hpp"
#include "subgrad/master/violations.hpp"

namespace subgrad {
namespace {

// The entries of each row that the scales are chosen from. So many are seldom all unusually small.
constexpr size_t kEntriesForScaling = 4;

// A sample of the entries, for choosing the variables' scales. A sample of rows would miss the
// lifted variables, so each row keeps a few of its entries instead, and each column its first ones.
Cuts sampled_entries(const FlatProgram& program) {
  Cuts sampled;
  for (size_t i = 0; i < program.rows.size(); ++i) {
    const Row row = program.rows[i];
    if (row.values.size() < 2) continue;
    const size_t stride = 1 + row.values.size() / kEntriesForScaling;
    for (size_t k = 0, next = i % stride; k < row.values.size(); ++k) {
      const size_t j = row.columns[k];
      if (k == next || program.counts[j] <= FlatProgram::kShortColumn ||
          i <= program.first_rows[j].back())
        sampled.rows.push(j, row.values[k]);
      if (k == next) next += stride;
    }
    sampled.rows.close();
    sampled.info.emplace_back();
  }
  return sampled;
}

}  // namespace

Postsolve::Postsolve(Run& run, const Cuts& rows, const FlatProgram& program, View x)
    : run_(run),

      objective_(explicit_objective(run.problem()).value_or(Objective{})),
      form_(rows, objective_.lift, run.domain()) {
  ObjectiveShape shape{program.cost, program.curvature};
  for (double& entry : shape.curvature) entry = std::max(0.0, entry);
  // The heads of a cone can be balanced only about the point. Those that tie variables' units to
  // each other need all their rows for that.
  shape.origin = rows.cones.empty() ? Vector(x.size()) : Vector(x.begin(), x.end());
  const bool has_ties = !std::ranges::all_of(
      rows.cones, [](const Block& cone) { return cone.kind.as<ExponentialCone>() != nullptr; });
  const Cuts sample = has_ties ? Cuts{} : sampled_entries(program);
  Coordinates coordinates(choose_scales(has_ties ? rows : sample, x.size(), shape, run.context()));
  form_.set_coordinates(std::move(coordinates), shape.origin);
  form_.set_objective(objective_, false, run.context());
}

Vector Postsolve::scaled_duals(View multipliers) const {
  Vector scaled_y(multipliers.begin(), multipliers.end());
  for (size_t i = 0; i < scaled_y.size(); ++i) scaled_y[i] *= form_.lengths()[i];
  return scaled_y;
}

CertificatePtr Postsolve::bound(View x, View multipliers) const {
  return DualRecovery(form_, objective_, x, run_.checker(), run_.context())
      .bound(scaled_duals(multipliers), DualAccuracy::kSolved);
}

void Postsolve::offer(View x, const CertificatePtr& proof) const {
  Residuals residuals = run_.residuals_at(x);
  if (residuals.violation.relative > 0)
    residuals.scaled_violation = inspect(form_, 0, x).relative_violation;
  run_.offer_point(x, residuals);
  run_.offer_bound(proof);
  for (const CertificatePtr& certificate : {proof, run_.best().certificate}) {
    if (!run_.ended() && run_.prove({x, residuals, certificate}, Standard::kSolved)) run_.finish();
  }
  run_.record_history();
}

void Postsolve::offer_farkas_certificate(View multipliers) const {
  const View x = run_.start();
  const CertificatePtr farkas = DualRecovery(form_, objective_, x, run_.checker(), run_.context())
                                    .farkas(scaled_duals(multipliers), 0);
  if (farkas) run_.end_infeasible(farkas, x, tolerance_size(form_, *farkas, x));
}

}  // namespace subgrad
