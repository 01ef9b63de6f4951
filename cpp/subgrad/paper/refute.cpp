#include "subgrad/paper/refute.hpp"

#include "subgrad/qp/active_set/goldfarb_idnani.hpp"
#include "subgrad/qp/equilibration.hpp"
#include "subgrad/qp/metric.hpp"
#include "subgrad/repair/dual_repair.hpp"

namespace subgrad {

namespace {

// `lengths` are those of the cuts, once their columns are divided by the scales.
CertificatePtr certify_repaired(Run& run, Duals duals, View x, Vector scales, View lengths) {
  CertificatePtr certificate = run.certify(duals);
  if (!certificate) return nullptr;
  double largest = 0;
  for (size_t i = 0; i < lengths.size(); ++i)
    largest = std::max(largest, std::abs(duals.y[i]) * lengths[i]);
  rescale(scales, kResolution * largest);
  Vector lower(x.size(), -kInfinity);
  Vector upper(x.size(), kInfinity);
  run.domain().bounds(lower, upper);
  const DualRepair repair(run.problem(), {x, lower, upper, {}, scales}, run.settings().tol,
                          run.context());
  if (!repair.is_called_for(*certificate, certificate->residual(), false)) return certificate;
  repair.repair(duals, *certificate);
  return run.checker().better_of(certificate, run.certify(std::move(duals)), x);
}

}  // namespace

// The weights of the projection of x onto the level set, or those that show it empty.
CertificatePtr refute(Run& run, const Cuts& cuts, View x, double level) {
  constexpr int kMostTangents = 8;  // of a curved domain
  const Domain& domain = run.domain();
  Context& context = run.context();
  const size_t n = x.size();
  const Vector scales = column_scales(cuts.rows, Vector(n), context.poll);
  const Metric metric(scales);
  Polyhedron polyhedron(n);
  domain.bounds(polyhedron.lower, polyhedron.upper);
  for (Vector* bounds : {&polyhedron.lower, &polyhedron.upper}) {
    axpy(-1, x, *bounds);
    metric.apply(*bounds);
  }
  const auto add = [&](Row row, double lower, double upper) {
    metric.append_row(row, polyhedron.rows);
    return polyhedron.complete_row(lower - dot(row, x), upper - dot(row, x));
  };
  Vector lengths;
  for (size_t i = 0; i < cuts.size(); ++i) {
    const RowInfo& cut = cuts.info[i];
    lengths.push_back(
        add(cuts.rows[i], cut.lower, cut.upper + (cut.owner == kObjective ? level : 0)));
  }

  GoldfarbIdnani solver(polyhedron);
  Outcome outcome = Outcome::kFound;
  Vector point(x.begin(), x.end());
  for (int round = 0; round <= kMostTangents && outcome == Outcome::kFound; ++round) {
    const size_t rows = polyhedron.rows.size();
    domain.supporting_rows(point, [&](size_t offset, View normal, double lower, double upper) {
      if (round > 0 && lower == upper) return;  // the same for every point
      Vector row(n);
      assign(normal, Span(row).subspan(offset));
      add({row}, lower, upper);
    });
    if (round > 0 && polyhedron.rows.size() == rows) break;
    outcome = solver.project(Vector(n), {.precision = kRoundingShare, .poll = context.poll});
    assign(solver.point(), point);
    metric.undo(point);
    axpy(1, x, point);
  }

  const View weights = outcome == Outcome::kEmpty ? solver.farkas() : View(polyhedron.duals);
  Vector y(cuts.size());
  for (size_t i = 0; i < y.size(); ++i) y[i] = weights[i] == 0 ? 0 : weights[i] / lengths[i];
  return certify_repaired(run, run.duals_on(cuts, std::move(y)), x, scales, lengths);
}

}  // namespace subgrad
