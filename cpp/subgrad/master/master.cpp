#include "subgrad/master/master.hpp"

#include <bit>
#include <utility>

#include "subgrad/master/scaling.hpp"
#include "subgrad/master/tuning.hpp"
#include "subgrad/rows/row_scan.hpp"

namespace subgrad {
namespace {

ScaledProgram scaled_program_of(const Cuts& cuts, const Domain& domain, Lift lift, bool recession) {
  Vector lower(lift.n, -kInfinity);
  Vector upper(lift.n, kInfinity);
  domain.bounds(lower, upper);
  for (size_t j = 0; j < lift.n && recession; ++j) {
    lower[j] = homogeneous(lower[j]);
    upper[j] = homogeneous(upper[j]);
  }
  return {cuts, lift, std::move(lower), std::move(upper)};
}

void add_lift_rows(const Lift& lift, Cuts& out) {
  for (size_t row = 0; row < 2 * lift.n && lift.l1 > 0; ++row) {
    out.rows.push(row / 2, row % 2 == 0 ? 1 : -1);
    out.rows.push(lift.first_absolute() + row / 2, -1);
    out.rows.close();
    out.info.push_back({.upper = 0, .owner = kLift, .id = static_cast<std::int64_t>(row)});
  }
}

double excess_violation(Row row, const RowInfo& cut, View x, double violation) {
  return beyond_rounding(violation, std::max(cut.magnitude, abs_dot(row, x)));
}

}  // namespace

Master::Master(Run& run, Objective objective, Goal goal)
    : run_(run),
      objective_(std::move(objective)),
      lift_(objective_.lift),
      goal_(goal),
      pool_(lift_.n, lift_.epigraphs),
      form_(scaled_program_of(pool_.cuts(), run.domain(), lift_, goal == Goal::kRay)),
      solver_(form_.program(), run.context()) {
  admit([&](Cuts& out) {
    add_domain_rows(run.start(), out);
    add_lift_rows(lift_, out);
    if (goal == Goal::kNearest && lift_.epigraphs > 0)
      out.add({}, {.upper = 0, .owner = kLevel, .id = 0});
  });
}

void Master::add_domain_rows(View x, Cuts& out) const {
  if (goal_ == Goal::kRay) return;
  run_.domain().supporting_rows(
      x.first(lift_.n), [&](size_t offset, View normal, double low, double high) {
        if (normal.size() == lift_.n) {
          out.rows.add({normal});
        } else {
          for (size_t k = 0; k < normal.size(); ++k) out.rows.push(offset + k, normal[k]);
          out.rows.close();
        }
        const std::int64_t id = low == high ? static_cast<std::int64_t>(offset) : kNoId;
        out.info.push_back({.lower = low, .upper = high, .owner = kDomain, .id = id});
      });
}

// Whitening mixes the variables, so their bounds become rows.
void Master::add_bound_rows(Cuts& out) const {
  Vector lower(lift_.n, -kInfinity);
  Vector upper(lift_.n, kInfinity);
  run_.domain().bounds(lower, upper);
  for (size_t j = 0; j < lift_.n; ++j) {
    if (std::isinf(lower[j]) && std::isinf(upper[j])) continue;
    out.rows.push(j, 1);
    out.rows.close();
    out.info.push_back({.lower = lower[j],
                        .upper = upper[j],
                        .owner = kDomain,
                        .member = 1,
                        .id = static_cast<std::int64_t>(j)});
  }
}

void Master::note_size() const {
  if (goal_ == Goal::kRay) return;
  run_.context().counts["rows_kept"] = std::ssize(cuts().info);
  run_.context().counts["columns_kept"] = static_cast<std::int64_t>(lift_.n);
}

size_t Master::admit(const std::function<void(Cuts&)>& append) {
  const size_t first = cuts().size();
  pool_.admit(append, run_.context().poll);
  if (reformulated_) form_.extend();
  note_size();
  return first;
}

void Master::replace_loss_rows(const std::vector<bool>& terms, Cuts rows) {
  std::vector<bool> wanted(cuts().size());
  for (size_t i = 0; i < wanted.size(); ++i)
    wanted[i] = !cuts().info[i].is_loss() || !terms[cuts().info[i].member];
  pool_.keep(wanted);
  solver_.begin({});
  reformulated_ = false;
  admit([&](Cuts& out) { out.append(std::move(rows)); });
}

void Master::trim() {
  if (!pool_.is_overfull() || !reformulated_) return;
  Vector duals = solver_.iterate().duals;
  duals.resize(cuts().size());
  for (size_t i = 0; i < duals.size(); ++i) duals[i] /= form_.lengths()[i];
  for (const auto* sources : {&form_.bounds().lower_source, &form_.bounds().upper_source}) {
    for (const size_t i : *sources) {
      if (i != VariableBounds::kFromDomain) duals[i] = 1;
    }
  }
  Cuts merged;
  const std::vector<bool> wanted =
      pool_.choose_survivors(duals, form_.lengths(), merged, run_.context());
  if (std::ranges::count(wanted, false) == 0) return;
  pool_.keep(wanted);
  form_.keep(wanted);
  solver_.keep(wanted);
  admit([&](Cuts& out) { out.append(merged); });
}

void Master::reformulate(Coordinates coordinates, View origin, View start) {
  Vector duals = solver_.iterate().duals;
  for (size_t i = 0; i < duals.size(); ++i) duals[i] /= form_.lengths()[i];
  if (coordinates.whitened())
    pool_.admit([&](Cuts& out) { add_bound_rows(out); }, run_.context().poll);
  form_.set_coordinates(std::move(coordinates), {origin.begin(), origin.end()});
  if (goal_ == Goal::kMinimum) form_.set_objective(objective_, run_.context());
  if (goal_ == Goal::kFeasible) form_.seek_feasibility();
  for (size_t i = 0; i < duals.size(); ++i) duals[i] *= form_.lengths()[i];
  solver_.begin({form_.coordinates_of(start), std::move(duals)});
  reformulated_ = true;
}

void Master::drop_objective() {
  goal_ = Goal::kFeasible;
  set_accuracy(Program::Accuracy::kTolerance);
  solver_.begin({});
}

// A curved domain gets a tangent wherever the projection leaves it.
QpStatus Master::project(View lifted, double level, double radius) {
  form_.set_origin({lifted.begin(), lifted.end()});
  form_.set_level(level, radius);
  const bool by_newton = std::exchange(next_by_newton_, false);
  for (int tangents = 0;; ++tangents) {
    solver_.begin();
    if (by_newton) solver_.fall_back();
    const QpStatus status = solver_.finish();
    pool_.note_use(solver_.iterate().duals);
    if (status != QpStatus::kSolved || run_.domain().polyhedral() ||
        tangents == tuning::kMostTangents)
      return status;
    if (admit([&](Cuts& out) { add_domain_rows(lifted_point(), out); }) == cuts().size())
      return status;
  }
}

Vector Master::point_of(Vector lifted) const {
  lifted.resize(lift_.n);
  run_.domain().project(lifted);
  return lifted;
}

CertificatePtr Master::certificate(View x, DualAccuracy dual_accuracy, PooledLosses losses) {
  const View duals = solver_.iterate().duals;
  if (goal_ == Goal::kMinimum) pool_.note_use(duals);
  return DualRecovery(run_, cuts(), form_, objective_, x, std::move(losses))
      .bound(duals, dual_accuracy);
}

std::function<CertificatePtr()> Master::deferred_certificate(View x, PooledLosses losses) {
  const View duals = solver_.iterate().duals;
  pool_.note_use(duals);
  return DualRecovery(run_, cuts(), form_, objective_, x, std::move(losses)).deferred_bound(duals);
}

bool Master::resolve_conflict() {
  const View duals = solver_.iterate().duals;
  const double negligible = tuning::kNoPartInConflict * max_abs(duals);
  bool has_objective = false;
  for (size_t i = 0; i < duals.size(); ++i)
    has_objective = has_objective || (cuts().info[i].owner == kObjective && duals[i] > negligible);
  if (has_objective && run_.has_feasible_point()) return false;
  // The last point may have diverge, and the rounding of a certificate grows with the point.
  const View x = run_.start();
  // Tiny duals are mostly rounding, and a certificate that stands without them is the clearer one.
  CertificatePtr certificate;
  double size = 0;
  for (const double least_share : {tuning::kNoPartInConflict, 0.0}) {
    certificate = DualRecovery(run_, cuts(), form_, objective_, x).farkas(duals, least_share);
    if (!certificate || certificate->constraints().size() == 0) return false;
    size = tolerance_size(*certificate, x);
    if (run_.end_infeasible(certificate, x, size)) return true;
  }
  if (has_objective) return false;

  const double miss = run_.termination_check().checker().least_violation(*certificate, x) +
                      2 * kRoundingShare * certificate->terms_at(x);
  const double most = tuning::kMostRelaxation * run_.settings().tol;
  if (!(miss > 0) || form_.relaxation() >= most) return false;
  const double needed = std::max(miss / size, form_.relaxation());
  form_.set_relaxation(std::min(most, tuning::kRelaxationMargin * needed));
  solver_.begin({solver_.iterate().z, {}});
  return true;
}

ScaledProgram Master::in_data_scaling() const {
  const Vector scales = choose_scales(cuts(), lift_.n, {}, run_.context());
  ScaledProgram form = scaled_program_of(cuts(), run_.domain(), lift_, false);
  form.set_coordinates(Coordinates(lift_.raise(scales, {}, 1)), Vector(lift_.size()));
  return form;
}

// A tolerance must not rest on learnt coordinates.
double Master::tolerance_size(const Certificate& farkas, View x) const {
  const bool is_learnt =
      goal_ == Goal::kNearest && run_.termination_check().checker().least_violation(farkas, x) > 0;
  return is_learnt ? in_data_scaling().tolerance_size(farkas, x) : form_.tolerance_size(farkas, x);
}

// Finding the scales costs a copy of the pool, and later cuts change them ever less.
double Master::violation_in_data_scaling(size_t first, View x) {
  if (std::has_single_bit(++data_inspections_))
    data_form_ = std::make_unique<ScaledProgram>(in_data_scaling());
  return inspect_in(*data_form_, first, x).relative_violation;
}

// Where the rows leave no interior, rounding decides whether they leave a point at all, and the
// multipliers can be as large as they like.
void Master::guard_against_rounding() {
  form_.mark_ill_conditioned();
  const double room = std::min(kRoundingShare, tuning::kMostRelaxation * run_.settings().tol);
  if (form_.relaxation() < room) form_.set_relaxation(room);
}

Inspection Master::inspect_in(const ScaledProgram& form, size_t first, View x) const {
  const Cuts& cuts = pool_.cuts();
  const Vector lifted = lift_.raise(x);
  Vector products(cuts.size() - first);
  cuts.rows.multiply(first, lifted, products);
  const double extent = form.extent(x);
  Inspection found;
  for (size_t i = first; i < cuts.size(); ++i) {
    const RowInfo& cut = cuts.info[i];
    const double violation = cut.violation(products[i - first]);
    if (!(violation > 0) || cut.owner < 0 || !cut.is_linear()) continue;
    const Row row = cuts.rows[i];
    const double excess = excess_violation(row, cut, x, violation);
    if (excess == 0) continue;
    const double length = form.coordinates().length_of(row);
    const double side = products[i - first] > cut.upper ? 1 : -1;
    const double scale = cut.tolerance_scale(row, side, length > 0 ? extent * length : kInfinity);
    found.relative_violation = std::max(found.relative_violation, excess / scale);
    const double distance = (excess - form.relaxation() * scale) / (length > 0 ? length : 1);
    if (distance <= found.distance) continue;
    found.distance = distance;
    found.farthest = i;
  }
  return found;
}

// A violated row may lack the multiplier that it should have, so the distance has a dual bound too.
double Master::violation_gain(View x, double distance) const {
  const View duals = solver_.iterate().duals;
  double gain = 0;
  for (size_t i = 0; i < duals.size(); ++i) {
    const RowInfo& cut = cuts().info[i];
    if (duals[i] == 0 || cut.owner < 0 || !cut.is_linear()) continue;
    const Row row = cuts().rows[i];
    const double violation = cut.violation(dot(row, x)) - form_.relaxation_of(i, duals[i]);
    if (violation > 0)
      gain += std::abs(duals[i]) / form_.lengths()[i] * excess_violation(row, cut, x, violation);
  }
  if (distance == 0) return gain;
  const double slope = norm(form_.program().gradient(solver_.iterate().z));
  return std::max(gain, distance * std::min(slope, max_abs(duals)));
}

double Master::exact_penalty() const {
  const View duals = solver_.iterate().duals;
  double objective = 0;
  double constraints = 0;
  Vector rows(lift_.size());  // opposite rows may carry huge duals that cancel
  for (size_t i = 0; i < duals.size(); ++i) {
    const RowInfo& cut = cuts().info[i];
    if (duals[i] == 0) continue;
    if (cut.owner == kObjective && cut.member == 0)
      objective += std::abs(duals[i]) / form_.lengths()[i];
    if (cut.owner >= 0 && cut.id == kNoId) constraints += std::abs(duals[i]);
    if (cut.owner >= 0 && cut.id != kNoId) axpy(duals[i], form_.program().rows[i], rows);
  }
  return objective > 0 ? (constraints + norm(rows)) / objective : 0;
}

}  // namespace subgrad
