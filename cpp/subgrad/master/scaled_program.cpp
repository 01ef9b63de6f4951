#include "subgrad/master/scaled_program.hpp"

#include "subgrad/kernels/memory.hpp"
#include "subgrad/master/dependent_columns.hpp"
#include "subgrad/master/tuning.hpp"
#include "subgrad/qp/tuning.hpp"

namespace subgrad {
namespace {

// Only rows within this share of the origin's size can be made to miss by its rounding.
constexpr double kNearRow = 1e-9;
// In a recovery: costs that differ by this factor leave the smaller ones half of their digits.
constexpr double kWidestCosts = 1e6;

size_t only_nonzero(Row row) {
  size_t place = kAll;
  for (size_t k = 0; k < row.values.size(); ++k) {
    if (row.values[k] == 0) continue;
    if (place != kAll) return kAll;
    place = k;
  }
  return place;
}

// A row with lowest = highest is part of the cost. An empty one has no length to scale its dual by,
// which might then swamp all others.
bool is_idle(const RowInfo& cut, Row in_program, double product) {
  const bool is_loss = cut.is_loss() && !cut.is_capped();
  if (is_loss && cut.dual_bounds.fixed()) return true;
  return (is_loss || cut.owner == kLift ||
          (cut.is_linear() && cut.owner >= 0 && cut.violation(product) <= 0)) &&
         std::ranges::all_of(in_program.values, [](double entry) { return entry == 0; });
}

}  // namespace

ScaledProgram::ScaledProgram(const Cuts& cuts, const Lift& lift, const Domain& domain)
    : cuts_(cuts),
      lift_(lift),
      costs_(lift.costs()),
      domain_(VariableBounds::of(domain)),
      coordinates_(Vector(lift.size(), 1)),
      columns_(lift.size()),
      origin_(lift.size()),
      program_(lift.size()) {}

void ScaledProgram::set_coordinates(Coordinates coordinates, Vector origin) {
  origin_ = std::move(origin);
  columns_.hold(origin_);
  coordinates_ = std::move(coordinates);
  restricted_.reset();
  if (!columns_.has_all())
    restricted_.emplace(
        columns_.gather({coordinates_.scales().begin(), coordinates_.scales().end()}));
  for (Vector* entries : {&program_.lower, &program_.upper, &program_.cost, &program_.diagonal})
    entries->resize(columns_.count());
  origin_size_ = norm(coordinates_.of_move(origin_));
  has_objective_ = false;
  program_.seek_nearest();
  program_.clear();
  lengths_.clear();
  at_origin_.clear();
  only_entry_.clear();
  extend();
}

void ScaledProgram::set_objective(const Objective& objective, bool truncate_costs,
                                  Context& context) {
  const View x = View(origin_).first(lift_.n);
  Vector g(lift_.size());
  assign(costs_, Span(g).subspan(lift_.n));
  if (objective.smooth) objective.smooth->evaluate(x, Span(g).first(lift_.n), context);
  axpy(objective.l2, x, g);
  has_objective_ = true;
  program_.cost = columns_.gather(coordinates_.of_slope({g}));
  for (size_t i = 0; i < cuts_.size(); ++i) {
    const RowInfo& cut = cuts_.info[i];
    if (cut.is_loss() && !cut.is_capped() && cut.dual_bounds.fixed())
      axpy(cut.dual_bounds.highest * lengths_[i], program_.rows[i], program_.cost);
  }
  set_curvature(objective.hessian(), objective.l2, context);
  if (truncate_costs) truncate_idle_costs();
  if (std::ranges::none_of(program_.info, &RowInfo::is_loss)) return;
  dependent_ = dependent_columns(program_, context);
  place_bounds();
}

// A huge penalty hides all other costs in its rounding. Where it holds its variable at a bound, a
// smaller one does the same. If that turns out to be too small, the variable is no longer there.
void ScaledProgram::truncate_idle_costs() {
  Vector& cost = program_.cost;
  const double reach = std::min(extent(View(origin_).first(lift_.n)), tuning::kInfiniteBound);
  double others = max_abs(program_.diagonal) * reach;
  for (size_t j = 0; j < cost.size(); ++j) {
    const double room = std::abs((cost[j] > 0 ? program_.lower : program_.upper)[j]);
    if (room > reach / kWidestCosts) others = std::max(others, std::abs(cost[j]));
  }
  for (const RowInfo& row : program_.info) {
    if (row.is_loss() && !row.is_capped())
      others = std::max(
          others, std::min(row.dual_bounds.largest(), reach / row.dual_bounds.inverse_curvature));
  }
  const double most = kWidestCosts * others;
  for (size_t j = 0; j < cost.size() && others > 0; ++j) cost[j] = clip(cost[j], -most, most);
}

void ScaledProgram::set_curvature(const Matrix* hessian, double l2, Context& context) {
  set_all(program_.diagonal, 0);
  program_.coupling.clear();
  Rows copy;
  for (size_t j = 0; j < lift_.n && (hessian || l2 > 0); ++j) {
    if (j % 256 == 255) context.poll();
    if (columns_.place(j) == kAll) continue;
    copy.clear();
    if (hessian) hessian->append_row(j, copy);
    const Row row = hessian ? copy[0] : Row{};
    const double scale = coordinates_.scale(j);
    program_.diagonal[columns_.place(j)] = std::max(0.0, row.at(j) + l2) / square(scale);
    for (size_t k = 0; k < row.values.size(); ++k) {
      const size_t column = row.column(k);
      if (column != j && row.values[k] != 0 && columns_.place(column) != kAll)
        program_.coupling.push(columns_.place(column),
                               row.values[k] / scale / coordinates_.scale(column));
    }
    program_.coupling.close();
  }
  if (program_.coupling.entries() == 0) program_.coupling.clear();
}

void ScaledProgram::add_proximal_term(View metric, double step_size) {
  if (!metric.empty()) program_.add_to_hessian(1 / step_size, metric, lift_.n);
  for (size_t j = 0; j < lift_.n && metric.empty(); ++j) program_.diagonal[j] += 1 / step_size;
}

void ScaledProgram::set_origin(Vector lifted) {
  if (lifted == origin_) return;
  origin_ = std::move(lifted);
  origin_size_ = norm(coordinates_.of_move(origin_));
  cuts_.rows.multiply(0, origin_, at_origin_);
  place_from(0);
}

void ScaledProgram::set_level(double level) {
  level_ = level;
  for (size_t i = 0; i < lengths_.size(); ++i) {
    if (cuts_.info[i].owner == kObjective || cuts_.info[i].owner == kLevel) place_row(i);
  }
}

void ScaledProgram::set_relaxation(double relaxation) {
  relaxation_ = relaxation;
  place_from(0);
}

bool ScaledProgram::keep_inside(View x, double share) {
  margin_ = may_have_margin_ ? std::max(margin_, share) : 0;
  margin_point_ = lift_.raise(x);
  place_from(0);
  for (size_t i = 0; i < cuts_.size(); ++i) {
    const RowInfo& cut = cuts_.info[i];
    if (!cut.is_constraint() || cut.is_equality()) continue;
    const double product = dot(cuts_.rows[i], x);
    if (product > cut.upper - margin_of(i, cut.upper) / 2 ||
        product < cut.lower + margin_of(i, cut.lower) / 2)
      return true;
  }
  return false;
}

bool ScaledProgram::give_up_margin() {
  if (std::exchange(margin_, 0) == 0) return false;
  may_have_margin_ = false;
  place_from(0);
  return true;
}

double ScaledProgram::margin_of(size_t i, double bound) const {
  const RowInfo& cut = cuts_.info[i];
  if (margin_ == 0 || !cut.is_constraint() || cut.is_equality() || std::isinf(bound)) return 0;
  return margin_ * (abs_dot(cuts_.rows[i], margin_point_) + std::abs(bound));
}

void ScaledProgram::follow(const Lift& lift, const Domain& domain) {
  lift_ = lift;
  costs_ = lift.costs();
  domain_ = VariableBounds::of(domain);
  dependent_.clear();
  margin_ = 0;
  may_have_margin_ = true;
  measure_bounds();
  set_relaxation(0);
}

void ScaledProgram::extend() {
  const size_t first = lengths_.size();
  if (first == cuts_.size() && first > 0) return;
  const size_t count = cuts_.size() - first;
  if (!std::exchange(dependent_, {}).empty()) place_bounds();
  program_.reserve_more(count, std::min(cuts_.rows.mean_length(), columns_.count()));
  reserve_batch(lengths_, count);
  reserve_batch(only_entry_, count);
  for (size_t i = first; i < cuts_.size(); ++i) append(i);
  clear_noise_rows(first);
  at_origin_.resize(cuts_.size());
  if (origin_size_ > 0) cuts_.rows.multiply(first, origin_, Span(at_origin_).subspan(first));
  for (const Block& cone : std::span(cuts_.cones).subspan(program_.cones.size())) add_cone(cone);
  measure_caps(first);
  for (size_t i = first; i < cuts_.size(); ++i) {
    if (lengths_[i] == 0) {  // an empty row, which is either no constraint or infeasible
      const double violation = cuts_.info[i].violation(0);
      lengths_[i] = cuts_.info[i].owner != kObjective && violation > 0 ? violation : 1;
    }
    rescale(program_.rows.values(i), 1 / lengths_[i]);
  }
  if (relaxation_ == 0 && 2 * first <= cuts_.size()) measure_bounds();
  place_from(first);
}

bool ScaledProgram::is_leveled(const RowInfo& cut) const {
  return cut.owner == kLevel || (cut.is_minorant() && lift_.epigraphs == 0);
}

ScaledProgram::Auxiliary ScaledProgram::auxiliary_entries(size_t i) const {
  const RowInfo& cut = cuts_.info[i];
  static constexpr double kMinusOne = -1;
  if (is_leveled(cut)) return {costs_, lift_.n};
  const size_t variable = lift_.variable_of(cut);
  if (variable == kAll || cuts_.is_tail(i)) return {};
  return {{&kMinusOne, 1}, variable};
}

void ScaledProgram::append(size_t i) {
  const RowInfo& cut = cuts_.info[i];
  const Row row = cuts_.rows[i];
  const Auxiliary auxiliary = auxiliary_entries(i);
  (restricted_ ? *restricted_ : coordinates_)
      .append_row(columns_.restrict(row, restricted_row_), auxiliary.values,
                  auxiliary.values.empty() ? 0 : columns_.place(auxiliary.start), program_.rows);
  lengths_.push_back(norm(program_.rows[i].values));
  const bool may_be_bound = cut.owner >= 0 && !cut.is_loss() && cut.id != kNoId &&
                            !coordinates_.whitened() && (columns_.has_all() || lengths_.back() > 0);
  only_entry_.push_back(may_be_bound ? only_nonzero(row) : kAll);
  program_.info.push_back({.role = cut.is_linear() ? Role::kCut : cut.role});
  if (cut.is_cap()) program_.info.back().owner = cut.owner;
}

// The rows of one loss have the same units, so one that is tiny beside the others is rounding in
// place of zeros. At length 1, its target would be so far off as to set the solver's scale.
void ScaledProgram::clear_noise_rows(size_t first) {
  const auto is_row_of_loss = [&](size_t i) {
    return cuts_.info[i].is_loss() && cuts_.info[i].id != kNoId;
  };
  // A large weight may make up for the row's units.
  const auto weighted = [&](size_t i) {
    const auto [lowest, highest, inverse_curvature] = cuts_.info[i].dual_bounds;
    return lengths_[i] *
           (inverse_curvature > 0 ? 1 / std::sqrt(inverse_curvature) : highest - lowest);
  };
  std::map<RowInfo::Group, std::array<double, 2>> longest;  // without the weight, and with it
  for (size_t i = first; i < cuts_.size(); ++i) {
    if (!is_row_of_loss(i)) continue;
    std::array<double, 2>& sizes = longest[cuts_.info[i].group()];
    sizes = {std::max(sizes[0], lengths_[i]), std::max(sizes[1], weighted(i))};
  }
  for (size_t i = first; i < cuts_.size() && !longest.empty(); ++i) {
    if (!is_row_of_loss(i)) continue;
    const auto [plain, heaviest] = longest[cuts_.info[i].group()];
    if (lengths_[i] > tuning::kStrayEntry * plain || weighted(i) > tuning::kStrayEntry * heaviest)
      continue;
    set_all(program_.rows.values(i), 0);
    lengths_[i] = 0;
  }
}

// A cone stays one if all its rows are divided by the same number. Rows in units of their own are
// first made alike where z is of size 1.
void ScaledProgram::add_cone(Block cone) {
  const Span lengths = cone.of(lengths_);
  const auto size_of = [&](size_t i) {
    return std::max(lengths_[i], std::abs(cuts_.info[i].upper - at_origin_[i]));
  };
  Vector factors(cone.size, 1);
  if (cone.kind->units().own > 0 && size_of(cone.first) * size_of(cone.first + 1) > 0)
    cone.kind = cone.kind.balanced({size_of(cone.first), size_of(cone.first + 1)}, factors);
  program_.cones.push_back(cone);
  for (size_t k = 0; k < cone.size; ++k) lengths[k] *= factors[k];
  const double longest = max_abs(lengths);
  for (size_t k = 0; k < cone.size; ++k) lengths[k] = (longest > 0 ? longest : 1) / factors[k];
}

// A cap's length is that of its gradient, with the rows' parts taken to be orthogonal. A square's
// slope is taken at the origin, or where it alone would reach the cap.
void ScaledProgram::measure_caps(size_t first) {
  std::map<Owner, size_t> heads;
  for (size_t i = first; i < cuts_.size(); ++i) {
    if (cuts_.info[i].is_cap()) heads[cuts_.info[i].owner] = i;
  }
  for (size_t i = first; i < cuts_.size() && !heads.empty(); ++i) {
    const RowInfo& cut = cuts_.info[i];
    if (!cut.is_capped()) continue;
    const size_t head = heads.at(cut.owner);
    double slope = cut.dual_bounds.largest();
    if (const double k = cut.dual_bounds.inverse_curvature; k > 0)
      slope = std::min(slope, std::max(std::abs(at_origin_[i] - cut.upper) / k,
                                       std::sqrt(2 * std::abs(cuts_.info[head].upper) / k)));
    lengths_[head] = std::hypot(lengths_[head], slope * lengths_[i]);
  }
  for (const auto& [owner, head] : heads) {
    if (lengths_[head] == 0) lengths_[head] = 1;
    cap_lengths_[owner] = lengths_[head];
  }
}

void ScaledProgram::measure_bounds() {
  Vector sizes;
  const auto note = [&](double size) {
    if (size != 0 && std::isfinite(size)) sizes.push_back(std::abs(size));
  };
  const size_t stride = 1 + (cuts_.size() + lift_.n) / tuning::kSampleRows;
  for (size_t i = 0; i < cuts_.size(); i += stride) {
    const RowInfo& cut = cuts_.info[i];
    if (cut.owner != kObjective && !cut.is_loss() && max_abs(cuts_.rows[i].values) > 0)
      note((std::isinf(cut.upper) ? cut.lower : cut.upper) / lengths_[i]);
  }
  for (size_t j = 0; j < lift_.n && !coordinates_.whitened(); j += stride)
    note((std::isinf(domain_.upper[j]) ? domain_.lower[j] : domain_.upper[j]) *
         coordinates_.scale(j));
  typical_bound_ = median(sizes, 0);
}

double ScaledProgram::extent(View x) const {
  const double size = std::max(typical_bound_, max_abs(coordinates_.of_move(x)));
  return size > 0 ? size : kInfinity;
}

double ScaledProgram::relaxation_of(size_t i, double dual) const {
  const RowInfo& cut = cuts_.info[i];
  if (relaxation_ == 0 || cut.owner < 0 || cut.is_loss() || cuts_.is_tail(i) ||
      std::isinf(cut.bound(dual)))
    return 0;
  const double own_size = typical_bound_ > 0 ? typical_bound_ * lengths_[i] : kInfinity;
  const double limit = cut.role == Role::kRow ? cut.bound(dual) : cut.given_bound;
  return std::max(relaxation_ * cut.tolerance_scale(cuts_.rows[i], dual, own_size),
                  std::min(relaxation_, kRoundingShare / 2) * std::abs(limit));
}

void ScaledProgram::place_from(size_t first) {
  if (first == 0) bounds_ = domain_;
  for (size_t i = first; i < lengths_.size(); ++i) place_row(i);
  const auto has_many_entries = [](size_t only_entry) { return only_entry == kAll; };
  if (first == 0 || !std::ranges::all_of(std::span(only_entry_).subspan(first), has_many_entries))
    place_bounds();
}

void ScaledProgram::place_bounds() {
  for (size_t k = 0; k < columns_.count(); ++k) {
    const size_t j = columns_.variable(k);
    const bool has_bounds = j < lift_.n && !coordinates_.whitened();
    const double scale = coordinates_.scale(j);
    program_.lower[k] = has_bounds ? (bounds_.lower[j] - origin_[j]) * scale : -kInfinity;
    program_.upper[k] = has_bounds ? (bounds_.upper[j] - origin_[j]) * scale : kInfinity;
  }
  for (const size_t j : dependent_) program_.lower[j] = program_.upper[j] = 0;
}

void ScaledProgram::place_row(size_t i) {
  const RowInfo& cut = cuts_.info[i];
  if (is_idle(cut, program_.rows[i], held_product(i))) {
    program_.info[i] = {};
  } else if (cut.is_loss()) {
    place_loss_row(i);
  } else {
    place_constraint(i);
  }
}

// The cut's bounds on <row, x>, for the auxiliary variables at their origin.
ScaledProgram::Interval ScaledProgram::interval_of(size_t i) const {
  const RowInfo& cut = cuts_.info[i];
  const Auxiliary auxiliary = auxiliary_entries(i);
  const double shift = dot(auxiliary.values, View(origin_).subspan(auxiliary.start));
  const bool has_level = is_leveled(cut) || (cut.owner == kObjective && std::isinf(level_));
  return {
      cut.lower - relaxation_of(i, -1) + margin_of(i, cut.lower) - shift,
      cut.upper + relaxation_of(i, 1) - margin_of(i, cut.upper) - shift + (has_level ? level_ : 0)};
}

void ScaledProgram::place_loss_row(size_t i) {
  const RowInfo& cut = cuts_.info[i];
  const double length = lengths_[i];
  const double target = (interval_of(i).upper - at_origin_[i]) / length;
  const auto [lowest, highest, inverse_curvature] =
      cut.is_capped() ? cut.dual_bounds.times(1 / cap_lengths_.at(cut.owner)) : cut.dual_bounds;
  program_.info[i] = {
      .lower = target,
      .upper = target,
      .dual_bounds = {lowest * length, highest * length, inverse_curvature / square(length)},
      .owner = cut.owner,
      .role = Role::kLoss};
}

// A row with one entry bounds its variable instead, and is left free.
void ScaledProgram::place_constraint(size_t i) {
  const auto [lower, upper] = interval_of(i);
  const Row row = cuts_.rows[i];
  const size_t k = only_entry_[i];
  const bool is_bound = k != kAll && bounds_.tighten(row.column(k), row.values[k], lower, upper, i);
  RowInfo& placed = program_.info[i];
  placed.lower = is_bound ? -kInfinity : (lower - at_origin_[i]) / lengths_[i];
  placed.upper = is_bound ? kInfinity : (upper - at_origin_[i]) / lengths_[i];
  placed.rounding = rounding_of_centering(i);
}

// Centering rounds the bounds, which must not make stored rows that meet in one point miss each
// other.
double ScaledProgram::rounding_of_centering(size_t i) const {
  const RowInfo& cut = cuts_.info[i];
  const RowInfo& placed = program_.info[i];
  const bool is_near =
      std::min(std::abs(placed.lower), std::abs(placed.upper)) < kNearRow * origin_size_;
  const bool is_stored = cut.id != kNoId && !cut.is_minorant();
  return is_near && is_stored ? 2 * kEpsilon * abs_dot(cuts_.rows[i], origin_) / lengths_[i] : 0;
}

void ScaledProgram::keep(const std::vector<bool>& wanted) {
  program_.keep(wanted);
  keep_items(lengths_, wanted);
  keep_items(at_origin_, wanted);
  keep_items(only_entry_, wanted);
  place_from(0);
}

Vector ScaledProgram::lifted_point(View z) const {
  Vector y = coordinates_.move_of(columns_.scatter(z));
  axpy(1, origin_, y);
  // A variable at a bound is exactly at it, whatever centering has rounded.
  for (size_t j = 0; j < lift_.n && !coordinates_.whitened(); ++j) {
    const size_t k = columns_.place(j);
    if (k == kAll || (std::isinf(bounds_.lower[j]) && std::isinf(bounds_.upper[j]))) continue;
    if (z[k] <= program_.lower[k]) y[j] = bounds_.lower[j];
    if (z[k] >= program_.upper[k]) y[j] = bounds_.upper[j];
  }
  return y;
}

Vector ScaledProgram::coordinates_of(View lifted) const {
  Vector move(lifted.begin(), lifted.end());
  axpy(-1, origin_, move);
  return columns_.gather(coordinates_.of_move(move));
}

}  // namespace subgrad
