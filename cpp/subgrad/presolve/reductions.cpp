#include "subgrad/presolve/reductions.hpp"

#include <algorithm>
#include <utility>

#include "subgrad/driver/tuning.hpp"
#include "subgrad/presolve/tuning.hpp"

namespace subgrad {
namespace {

// Dense rows are faster from a third full, and half of the rows may be short ones, as for Huber.
constexpr double kDenseShare = 1.0 / 6;

// Each of them is a solve with all the cones that are left.
constexpr size_t kUsualNewtonSteps = 10;

// The multipliers y of a row for which -entry * y is a slope between these two.
DualBounds multipliers_for(double entry, double least_slope, double most_slope) {
  const double first = -least_slope / entry;
  const double second = -most_slope / entry;
  return {std::min(first, second), std::max(first, second)};
}

// Of a variable that is in no row, if its linear cost has a least value.
std::optional<double> resting_place(const FlatProgram& program, size_t j) {
  const double cost = program.cost[j];
  const double place = cost == 0 ? 0 : (cost > 0 ? program.bounds.lower : program.bounds.upper)[j];
  if (program.counts[j] > 0 || !program.is_linear_in(j) || std::isinf(place)) return std::nullopt;
  return place;
}

}  // namespace

Reductions::Reductions(const FlatProgram& program)
    : program_(program),
      eliminated_(program.size()),
      taken_(program.rows.size()),
      is_curve_(program.rows.size()),
      kink_of_(program.size(), kAll) {
  for (size_t i = 0; i < taken_.size(); ++i)
    taken_[i] = program.info[i].is_free() || program.info[i].is_cone() || program.info[i].is_cap();
  for (size_t j = 0; j < program.size(); ++j) {
    const std::optional<double> place = resting_place(program, j);
    eliminated_[j] = place.has_value();
    if (place) constants_[program.owners[j]] += program.cost[j] * *place;
  }
  loss_rows_.reserve(program.rows.size());
  singletons_.reserve(program.size());
  find_curves();
  find_epigraphs();
  for (size_t i = 0; i < taken_.size(); ++i) {
    if (!taken_[i]) eliminate_singletons(i);
  }
  std::vector<LossRow> copies;
  std::erase_if(loss_rows_, [&](const LossRow& row) { return expand_composed(row, copies); });
  loss_rows_.insert(loss_rows_.end(), copies.begin(), copies.end());
  std::vector<bool> absorbed(epigraphs_.size());
  for (const ColumnSingleton& singleton : singletons_) {
    if (singleton.epigraph != kAll) absorbed[singleton.epigraph] = true;
  }
  for (size_t k = 0; k < epigraphs_.size(); ++k) {
    const Epigraph& t = epigraphs_[k];
    const Owner owner = program.owners[t.variable()];
    constants_[owner] += t.value_at_kink();
    if (!absorbed[k]) loss_rows_.push_back({t.rows()[0], t.dual_bounds(), t.kink(), owner, k});
  }
}

// A square under a cap counts as a variable, and so does an entropy, whose dual has a variable only
// for each row. The cones that are left must be few enough for the interior-point method, which
// alone gives the multipliers of a loss.
bool Reductions::are_worthwhile() const {
  const size_t kept = kept_variables();
  const size_t lifted = program_.size() - kept +
                        std::ranges::count_if(program_.info, &RowInfo::is_loss) +
                        std::ranges::count(curve_rows_, CurveKind::kEntropy, &CurveRow::curve);
  const size_t cone_rows = kept_cone_rows();
  return kept > 0 && lifted >= tuning::least_lifted(kept) &&
         tuning::may_describe(cone_rows, 0, kept) &&
         (curve_rows_.empty() || kUsualNewtonSteps * cone_rows <= lifted);
}

size_t Reductions::kept_cone_rows() const {
  size_t rows = 0;
  for (const Block& cone : program_.given->cones) rows += is_kept(cone) ? cone.size : 0;
  return rows;
}

bool Reductions::leaves_dense_rows() const {
  size_t rows = program_.rows.size() - std::ranges::count_if(program_.info, &RowInfo::is_free);
  for (const CurveRow& row : curve_rows_) rows -= row.sum == kAll ? 2 : 6;  // all but one
  size_t entries = 0;
  for (size_t j = 0; j < program_.size(); ++j) entries += eliminated_[j] ? 0 : program_.counts[j];
  return static_cast<double>(entries) > kDenseShare * static_cast<double>(rows * kept_variables());
}

void Reductions::find_curves() {
  const auto take = [&](const std::optional<CurveRow>& found) {
    if (!found) return;
    eliminated_[found->variable] = is_curve_[found->cone] = true;
    constants_[found->owner] += found->constant;
    curve_rows_.push_back(*found);
    if (found->sum == kAll) return;
    taken_[found->sum] = is_curve_[found->partner] = true;
    for (const Column j : program_.columns(found->sum)) eliminated_[j] = true;
  };
  for (const Block& cone : program_.given->cones) take(CurveRow::of_cone(program_, cone));
  for (size_t i = 0; i < taken_.size() && !program_.given->cones.empty(); ++i) {
    if (!taken_[i] && program_.info[i].is_linear()) take(CurveRow::of_sum(program_, i));
  }
}

void Reductions::find_epigraphs() {
  for (size_t j = 0; j < program_.size(); ++j) {
    const size_t first = program_.first_rows[j][0];
    const size_t second = program_.first_rows[j][1];
    if (program_.counts[j] != 2 || taken_[first] || taken_[second]) continue;
    const std::optional<Epigraph> t = Epigraph::of(program_, j, {first, second});
    if (!t) continue;
    eliminated_[j] = taken_[first] = taken_[second] = true;
    const Row row = program_.rows[first];
    if (row.values.size() == 2)
      kink_of_[row.columns[row.columns[0] == j ? 1 : 0]] = epigraphs_.size();
    epigraphs_.push_back(*t);
  }
}

// Adds the variable's cost at its base to `value`.
std::optional<ColumnSingleton> Reductions::singleton_of(size_t j, double entry,
                                                        double& value) const {
  const bool has_kink = kink_of_[j] != kAll;
  const size_t own_rows = has_kink ? 3 : 1;  // this one, and the two of its epigraph
  if (program_.counts[j] != own_rows || program_.coupled[j]) return std::nullopt;
  const double lower = program_.bounds.lower[j];
  const double upper = program_.bounds.upper[j];
  const double cost = program_.cost[j];
  const double curvature = program_.curvature[j];
  ColumnSingleton singleton{j, entry, 0, {-kInfinity, kInfinity}, kink_of_[j]};
  if (has_kink) {
    if (curvature != 0 || !program_.is_free(j)) return std::nullopt;
    const Epigraph& t = epigraphs_[kink_of_[j]];
    const double inner = program_.entry(t.rows()[0], j);
    singleton.base = t.kink() / inner;
    singleton.dual_bounds = multipliers_for(entry, cost + inner * t.dual_bounds().lowest,
                                            cost + inner * t.dual_bounds().highest);
  } else if (curvature > 0) {
    singleton.base = -cost / curvature;
    singleton.dual_bounds.inverse_curvature = square(entry) / curvature;
  } else {
    if (std::isfinite(upper - lower)) return std::nullopt;
    singleton.base = std::isfinite(lower) ? lower : (std::isfinite(upper) ? upper : 0);
    singleton.dual_bounds = multipliers_for(entry, std::isfinite(lower) ? -kInfinity : cost,
                                            std::isfinite(upper) ? kInfinity : cost);
  }
  value += singleton.base * (cost + curvature * singleton.base / 2);
  return singleton;
}

// Of all the costs that would make up the row's loss. Empty if they have several.
std::optional<Owner> Reductions::common_owner(const LossRow& row) const {
  std::optional<Owner> owner;
  if (program_.info[row.row].is_loss()) owner = program_.info[row.row].owner;
  const auto agrees = [&](size_t j) {
    return program_.is_costless(j) ||
           owner.emplace(owner.value_or(program_.owners[j])) == program_.owners[j];
  };
  for (const ColumnSingleton& singleton : singletons_of(row)) {
    if (!agrees(singleton.variable) ||
        (singleton.epigraph != kAll && !agrees(epigraphs_[singleton.epigraph].variable())))
      return std::nullopt;
  }
  return owner.value_or(kObjective);
}

// The cheapest singleton takes up a violation, so the row's dual bounds are the intersection of
// theirs, and their inverse curvatures add up.
void Reductions::eliminate_singletons(size_t i) {
  const RowInfo& given = program_.info[i];
  if (given.lower < given.upper && std::isfinite(given.upper - given.lower)) return;
  const DualBounds slack{std::isfinite(given.lower) ? -kInfinity : 0,
                         std::isfinite(given.upper) ? kInfinity : 0};
  LossRow loss_row{i, slack, given.limit(), given.owner, kAll, slack, singletons_.size()};
  DualBounds& dual_bounds = loss_row.dual_bounds;
  dual_bounds.inverse_curvature = given.dual_bounds.inverse_curvature;
  double value = 0;
  const Row row = program_.rows[i];
  for (size_t k = 0; k < row.values.size(); ++k) {
    if (program_.counts[row.columns[k]] > FlatProgram::kShortColumn) continue;
    const std::optional<ColumnSingleton> singleton =
        singleton_of(row.columns[k], row.values[k], value);
    if (!singleton) continue;
    singletons_.push_back(*singleton);
    ++loss_row.singletons;
    loss_row.target -= singleton->entry * singleton->base;
    dual_bounds = {std::max(dual_bounds.lowest, singleton->dual_bounds.lowest),
                   std::min(dual_bounds.highest, singleton->dual_bounds.highest),
                   dual_bounds.inverse_curvature + singleton->dual_bounds.inverse_curvature};
  }
  // A curved variable's bounds must be ones that no multiplier moves it to.
  const auto stays_within_limits = [&](const ColumnSingleton& singleton) {
    const double rate = -singleton.dual_bounds.inverse_curvature / singleton.entry;
    const auto is_within = [&](double y) {
      const double place = singleton.base + rate * y;
      return place == clip(place, program_.bounds.lower[singleton.variable],
                           program_.bounds.upper[singleton.variable]);
    };
    return rate == 0 || (is_within(dual_bounds.lowest) && is_within(dual_bounds.highest));
  };
  const std::optional<Owner> owner = common_owner(loss_row);
  if (owner) loss_row.owner = *owner;
  if (loss_row.singletons == 0 || !owner || dual_bounds.lowest > dual_bounds.highest ||
      !std::ranges::all_of(singletons_of(loss_row), stays_within_limits)) {
    singletons_.resize(loss_row.first_singleton);
    if (!given.is_loss()) return;
    loss_row = {i, given.dual_bounds, given.limit(), given.owner};
    value = 0;
  }
  for (const ColumnSingleton& singleton : singletons_of(loss_row))
    eliminated_[singleton.variable] = true;
  taken_[i] = true;
  constants_[loss_row.owner] += value;
  loss_rows_.push_back(loss_row);
}

// If this is the outer row of a composed epigraph, appends the copies that take its place.
bool Reductions::expand_composed(const LossRow& outer, std::vector<LossRow>& out) {
  std::array<size_t, 2> left{kAll, kAll};  // t and the threshold, in either order
  size_t count = 0;
  for (const Column j : program_.columns(outer.row)) {
    if (eliminated_[j]) continue;
    if (count == left.size()) return false;
    left[count++] = j;
  }
  for (size_t k = 0; k < count; ++k) {
    const std::optional<ComposedEpigraph> t = ComposedEpigraph::of(
        program_, left[k], outer.row, outer.dual_bounds, outer.target, left[1 - k]);
    if (!t || std::ranges::any_of(t->inner_rows(), [&](size_t i) { return taken_[i]; })) continue;
    eliminated_[left[k]] = true;
    for (const size_t i : t->inner_rows()) {
      taken_[i] = true;
      const size_t copy = copies_.size();
      const double target = t->append_copy(program_, i, copies_);
      out.push_back({.row = i,
                     .dual_bounds = t->dual_bounds(),
                     .target = target,
                     .owner = outer.owner,
                     .composed = composed_.size(),
                     .copy = copy});
    }
    composed_.push_back(*t);
    outer_rows_.push_back(outer);
    return true;
  }
  return false;
}

// The singletons with a square cost share the residual up to the kinks. The rest of it goes to the
// slack or the singleton whose dual bound is reached.
void Reductions::restore_singletons(const LossRow& row, Span x) const {
  const double residual = dot(program_.rows[row.row], x) - row.target;
  const DualBounds& dual_bounds = row.dual_bounds;
  const double curved = clip(residual, dual_bounds.lower_kink(), dual_bounds.upper_kink());
  double left = residual - curved;
  const auto pays = [&](const DualBounds& own) {
    const double price = left > 0 ? own.highest : own.lowest;
    return std::isfinite(price) && price == (left > 0 ? dual_bounds.highest : dual_bounds.lowest);
  };
  if (pays(row.slack)) left = 0;
  for (const ColumnSingleton& singleton : singletons_of(row)) {
    double taken = curved == 0 ? 0
                               : curved * singleton.dual_bounds.inverse_curvature /
                                     dual_bounds.inverse_curvature;
    if (pays(singleton.dual_bounds)) taken += std::exchange(left, 0);
    x[singleton.variable] = singleton.base - taken / singleton.entry;
  }
}

void Reductions::restore_point(Span x) const {
  for (const ComposedEpigraph& t : composed_) t.restore_point(program_, x);
  for (const LossRow& row : outer_rows_) restore_singletons(row, x);
  for (const LossRow& row : loss_rows_) {
    if (row.singletons > 0) restore_singletons(row, x);
  }
  for (const Epigraph& t : epigraphs_) t.restore_point(program_, x);
  for (const CurveRow& row : curve_rows_) row.restore_point(program_, x);
  for (size_t j = 0; j < x.size(); ++j) x[j] = resting_place(program_, j).value_or(x[j]);
}

void Reductions::restore_multipliers(const LossRow& row, double y, double price,
                                     Span multipliers) const {
  if (row.composed != kAll) {
    const LossRow& outer = outer_rows_[row.composed];
    const double own = row.dual_bounds.nearest(y, price);
    multipliers[row.row] = own * composed_[row.composed].factor(program_, row.row);
    restore_multipliers(outer, multipliers[outer.row] + own, price, multipliers);
    return;
  }
  if (row.epigraph != kAll) {
    epigraphs_[row.epigraph].restore_multipliers(y, price, multipliers);
    return;
  }
  multipliers[row.row] = row.dual_bounds.nearest(y, price);
  for (const ColumnSingleton& singleton : singletons_of(row)) {
    if (singleton.epigraph == kAll) continue;
    const Epigraph& t = epigraphs_[singleton.epigraph];
    const double inner = program_.entry(t.rows()[0], singleton.variable);
    t.restore_multipliers(
        -(singleton.entry * y + price * program_.cost[singleton.variable]) / inner, price,
        multipliers);
  }
}

}  // namespace subgrad
