#include "subgrad/generation/relaxation.hpp"

#include <algorithm>

#include "subgrad/master/scaling.hpp"
#include "subgrad/master/tuning.hpp"

namespace subgrad {
namespace {

bool has_explicit_constraints(const Problem& problem, const Objective& objective) {
  Structure all = problem.constraint_structure();
  const bool conic = all.conic;
  for (const FunctionPtr& term : objective.terms) all.include(term->structure());
  return conic && problem.domain->polyhedral() &&
         tuning::may_describe(all.described_rows, all.described_entries, problem.size());
}

ObjectiveShape shape_of(const Objective& objective, const Domain& domain, View x,
                        Context& context) {
  const Matrix* hessian = objective.hessian();
  const VariableBounds bounds = VariableBounds::of(domain);
  ObjectiveShape shape;
  shape.widths = bounds.upper;
  axpy(-1, bounds.lower, shape.widths);
  if (objective.smooth) {
    shape.cost.resize(x.size());
    objective.smooth->evaluate(x, shape.cost, context);
  }
  if (hessian || objective.l2 > 0) {
    shape.curvature = hessian ? hessian->diagonal() : Vector(x.size());
    for (double& entry : shape.curvature) entry = std::max(0.0, entry) + objective.l2;
  }
  return shape;
}

}  // namespace

std::unique_ptr<Relaxation> Relaxation::of(Run& run) {
  std::optional<Objective> objective = explicit_objective(run.problem());
  if (!objective || run.settings().forced.bundle ||
      !has_explicit_constraints(run.problem(), *objective))
    return nullptr;
  return std::make_unique<Relaxation>(run, std::move(*objective));
}

Relaxation::Relaxation(Run& run, Objective objective)
    : master(std::move(objective), run.problem().domain, run.start()),
      reader(run, master),
      losses(run, master) {}

// The pool's rows are all from near one point, so whitening needs an even sample of its own.
Coordinates Relaxation::choose_coordinates(Run& run, View lifted) {
  const Lift& lift = master.lift();
  Context& context = run.context();
  const ObjectiveShape shape =
      shape_of(master.objective(), run.domain(), lifted.first(lift.n), context);
  const auto from = [&](const Cuts& cuts) {
    return subgrad::choose_coordinates(cuts, lift, choose_scales(cuts, lift.n, shape, context),
                                       shape.curvature.empty(), context);
  };
  Cuts sample;
  losses.add_samples(sample);
  const Cuts& pool = master.cuts();
  if (sample.size() > 0) sample.append(pool);
  Coordinates coordinates = from(sample.size() > 0 ? sample : pool);
  if (coordinates.whitened() && !reader.has_all_rows() && losses.empty())
    coordinates = from(reader.even_sample(run));
  return with_epigraph_scales(coordinates, lift, term_lengths(pool, lift, coordinates));
}

std::optional<Coordinates> Relaxation::rescaling_for_noise(Run& run, View lifted) {
  const auto spread = [&](const Coordinates& coordinates) {
    const auto [least, most] = std::ranges::minmax(coordinates.scales().first(master.lift().n));
    return most / least;
  };
  const double present = spread(master.form().coordinates());
  if (present < tuning::kSuspectScales) return std::nullopt;
  Coordinates chosen = choose_coordinates(run, lifted);
  if (spread(chosen) * std::sqrt(tuning::kSuspectScales) > present) return std::nullopt;
  return chosen;
}

Vector Relaxation::origin_within_bounds() const {
  const ScaledProgram& form = master.form();
  Vector origin(master.lift().size());
  const double far = tuning::kFarBound * form.extent(origin);
  for (size_t j = 0; j < form.bounds().lower.size(); ++j) {
    const double nearest = clip(0, form.bounds().lower[j], form.bounds().upper[j]);
    if (std::abs(nearest) * form.coordinates().scale(j) > far) origin[j] = nearest;
  }
  return origin;
}

}  // namespace subgrad
