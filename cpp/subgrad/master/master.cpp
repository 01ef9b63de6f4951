#include "subgrad/master/master.hpp"

#include <algorithm>
#include <map>
#include <utility>

#include "subgrad/master/scaling.hpp"
#include "subgrad/rows/working_set.hpp"

namespace subgrad {
namespace {

// Each tangent of a ball about halves the distance to it, and later projections keep them.
constexpr int kMostDomainTangents = 8;
// Only a guard: each round is a pass, and a polyhedron takes a few.
constexpr int kMostRounds = 1000;

// A simplex's equation, or a ball's tangent near x.
void add_domain_rows(const Domain& domain, View x, Cuts& out) {
  const size_t n = domain.size();
  domain.supporting_rows(x.first(n), [&](size_t offset, View normal, double low, double high) {
    out.rows.add_at(offset, normal, n);
    const std::int64_t id = low == high ? static_cast<std::int64_t>(offset) : kNoId;
    out.info.push_back({.lower = low, .upper = high, .owner = kDomain, .id = id});
  });
}

// Whitening mixes the variables, so their bounds become rows, in a group of their own.
void add_bound_rows(const Domain& domain, Cuts& out) {
  const VariableBounds bounds = VariableBounds::of(domain);
  for (size_t j = 0; j < domain.size(); ++j) {
    const RowInfo row{.lower = bounds.lower[j],
                      .upper = bounds.upper[j],
                      .owner = kDomain,
                      .member = 1,
                      .id = static_cast<std::int64_t>(j)};
    if (row.is_free()) continue;
    out.rows.push(j, 1);
    out.rows.close();
    out.info.push_back(row);
  }
}

// -s_j <= x_j <= s_j
void add_lift_rows(const Lift& lift, Cuts& out) {
  for (size_t row = 0; row < 2 * lift.absolutes.size(); ++row) {
    out.rows.push(lift.absolutes[row / 2], row % 2 == 0 ? 1 : -1);
    out.rows.push(lift.first_absolute() + row / 2, -1);
    out.rows.close();
    out.info.push_back({.upper = 0, .owner = kLift, .id = static_cast<std::int64_t>(row)});
  }
}

}  // namespace

Master::Master(Objective objective, DomainPtr domain, View start)
    : objective_(std::move(objective)),
      domain_(std::move(domain)),
      pool_(lift().n, lift().epigraphs),
      form_(pool_.cuts(), lift(), *domain_),
      solver_(form_.program()) {
  const auto append = [&](Cuts& out) {
    add_domain_rows(*domain_, start, out);
    add_lift_rows(lift(), out);
  };
  pool_.admit(append, [] {});
}

ScaledProgram Master::in_data_scaling(Context& context) const {
  const Vector scales = choose_scales(cuts(), lift().n, {}, context);
  ScaledProgram form(cuts(), lift(), *domain_);
  form.set_coordinates(Coordinates(lift().raise(scales, {}, 1)), Vector(lift().size()));
  return form;
}

size_t Master::admit(const std::function<void(Cuts&)>& append, Context& context) {
  const size_t first = cuts().size();
  pool_.admit(append, context.poll);
  if (reformulated_) form_.extend();
  return first;
}

void Master::replace_loss_rows(const std::set<RowInfo::Group>& groups, Cuts rows,
                               Context& context) {
  std::vector<bool> wanted(cuts().size());
  for (size_t i = 0; i < wanted.size(); ++i)
    wanted[i] = !cuts().info[i].is_loss() || !groups.contains(cuts().info[i].group());
  pool_.keep(wanted);
  solver_.start({});
  reformulated_ = false;
  admit([&](Cuts& out) { out.append(std::move(rows)); }, context);
}

void Master::trim(Context& context) {
  if (!pool_.is_overfull() || !reformulated_) return;
  Vector y = solver_.iterate().duals;
  y.resize(cuts().size());
  for (size_t i = 0; i < y.size(); ++i) y[i] /= form_.lengths()[i];
  mark_bound_rows(y);
  Cuts merged;
  const std::vector<bool> wanted = pool_.choose_survivors(y, form_.lengths(), merged, context);
  if (std::ranges::count(wanted, false) == 0) return;
  keep(wanted);
  admit([&](Cuts& out) { out.append(merged); }, context);
}

void Master::mark_bound_rows(Span y) const {
  for (const auto* sources : {&form_.bounds().lower_source, &form_.bounds().upper_source}) {
    for (const size_t i : *sources) {
      if (i != VariableBounds::kFromDomain) y[i] = 1;
    }
  }
}

// The solver starts again from its iterate, so none has to follow the rows' new numbers.
void Master::keep(const std::vector<bool>& wanted) {
  pool_.keep(wanted);
  form_.keep(wanted);
  Iterate iterate = solver_.iterate();
  iterate.duals.resize(wanted.size());
  keep_items(iterate.duals, wanted);
  solver_.start(std::move(iterate));
}

// Every row of the pool is priced several times in each solve.
void Master::keep_nearest(size_t count) {
  if (cuts().size() < 2 * count) return;
  Vector y = solver_.iterate().duals;
  y.resize(cuts().size());
  mark_bound_rows(y);
  std::vector<size_t> active;
  for (size_t i = 0; i < y.size(); ++i) {
    if (y[i] != 0 || !pool_.is_spare(i)) active.push_back(i);
  }
  if (y.size() < active.size() + 2 * count) return;
  Vector slacks = form_.program().slacks(solver_.iterate().z);
  for (const size_t i : active) slacks[i] = kActive;
  keep(rows_to_hold(slacks, count));
}

void Master::keep_by_variable() {
  Vector slacks = form_.program().slacks(solver_.iterate().z);
  std::vector<size_t> others;
  for (size_t i = 0; i < slacks.size(); ++i) {
    const RowInfo& row = cuts().info[i];
    if (row.role == Role::kRow && !row.is_equality() && !form_.program().info[i].is_free())
      continue;
    others.push_back(i);
    slacks[i] = kLeftOut;
  }
  std::vector<bool> wanted = worst_by_variable(cuts().rows, slacks, lift().size());
  for (const size_t i : others) wanted[i] = true;
  keep(wanted);
}

bool Master::can_follow(const Objective& objective, const DomainPtr& domain) const {
  const bool is_whitened = form_.coordinates().whitened();
  if (!reformulated_ || objective.lift.n != lift().n ||
      objective.lift.absolutes != lift().absolutes ||
      objective.separable_curvature.empty() != objective_.separable_curvature.empty())
    return false;
  if (domain == domain_) return true;
  Cuts rows;
  add_domain_rows(*domain, Vector(lift().n), rows);
  const auto is_of_domain = [](const RowInfo& row) { return row.owner == kDomain; };
  return !is_whitened && form_.columns().has_all() && rows.size() == 0 &&
         std::ranges::none_of(cuts().info, is_of_domain);
}

void Master::follow(Objective objective, DomainPtr domain,
                    const std::function<void(RowInfo&)>& change) {
  objective_ = std::move(objective);
  domain_ = std::move(domain);
  pool_.edit(change);
  form_.follow(lift(), *domain_);
}

void Master::reformulate(Coordinates coordinates, View origin, View start, Context& context) {
  Vector y = solver_.iterate().duals;
  for (size_t i = 0; i < y.size(); ++i) y[i] /= form_.lengths()[i];
  if (coordinates.whitened())
    pool_.admit([&](Cuts& out) { add_bound_rows(*domain_, out); }, context.poll);
  form_.set_coordinates(std::move(coordinates), {origin.begin(), origin.end()});
  for (size_t i = 0; i < y.size(); ++i) y[i] *= form_.lengths()[i];
  solver_.start({form_.coordinates_of(start), std::move(y)});
  reformulated_ = true;
}

void Master::start_from(std::span<const Multiplier> multipliers) {
  std::map<std::pair<Owner, std::int64_t>, double> given;
  for (const auto& [block, member, dual] : multipliers) given[{block, member}] += dual;
  Vector y(cuts().size());
  for (size_t i = 0; i < y.size(); ++i) {
    const RowInfo& row = cuts().info[i];
    const auto found = row.role == Role::kRow ? given.find({row.owner, row.member}) : given.end();
    if (found != given.end()) y[i] = found->second * form_.lengths()[i];
  }
  Vector z = solver_.iterate().z;
  const Program& program = form_.program();
  for (size_t j = 0; j < z.size(); ++j) {  // a bound that was met but for rounding is active
    for (const double bound : {program.lower[j], program.upper[j]}) {
      if (std::abs(z[j] - bound) <= kEpsilon) z[j] = bound;
    }
  }
  solver_.start({std::move(z), std::move(y)});
}

void Master::set_objective(bool truncate_costs, Context& context) {
  const Program& program = form_.program();
  const Vector diagonal = program.diagonal;
  const Rows coupling = program.coupling;
  form_.set_objective(objective_, truncate_costs, context);
  if (diagonal == program.diagonal && coupling == program.coupling) {
    solver_.update();
  } else {
    solver_.start(solver_.iterate());
  }
}

void Master::add_proximal_term(View metric, double step_size) {
  form_.add_proximal_term(metric, step_size);
  solver_.start(solver_.iterate());
}

// Solve, separate, add. A curved domain gets a tangent wherever the projection leaves it.
QpStatus Master::project(View lifted, double level, const QpOptions& options, Context& context,
                         const Separator& separate) {
  form_.set_origin({lifted.begin(), lifted.end()});
  form_.set_level(level);
  for (int round = 0;; ++round) {
    solver_.update();
    if (options.by_interior_point) solver_.fall_back(options, context);
    const QpStatus status = solver_.finish(options, context);
    note_use(duals());
    if (status != QpStatus::kSolved || round == kMostRounds) return status;
    const size_t known = cuts().size();
    if (!domain_->polyhedral() && round < kMostDomainTangents)
      admit([&](Cuts& out) { add_domain_rows(*domain_, lifted_point(), out); }, context);
    if (separate) separate();
    if (cuts().size() == known) return status;
    if (separate) trim(context);
  }
}

Vector Master::point_of(Vector lifted) const {
  lifted.resize(lift().n);
  domain_->project(lifted);
  return lifted;
}

}  // namespace subgrad
