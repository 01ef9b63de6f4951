#include "subgrad/presolve/reductions.hpp"

#include <algorithm>
#include <utility>

#include "subgrad/presolve/tuning.hpp"

namespace subgrad {
namespace {

// The multipliers y of a row for which -entry * y is a slope between these two.
Prices multipliers_for(double entry, double least_slope, double most_slope) {
  const double first = -least_slope / entry;
  const double second = -most_slope / entry;
  return {std::min(first, second), std::max(first, second)};
}

}  // namespace

Lifting::Lifting(const FlatProgram& program)
    : program_(program),
      eliminated_(program.size()),
      taken_(program.rows.size()),
      kink_of_(program.size(), kAll) {
  for (size_t i = 0; i < taken_.size(); ++i)
    taken_[i] = program.rows[i].kind != FlatRow::Kind::kLinear;
  for (size_t j = 0; j < program.size(); ++j)
    eliminated_[j] = program.counts[j] == 0 && program.is_costless(j);
  priced_.reserve(program.rows.size());
  absorbers_.reserve(program.size());
  find_epigraphs();
  for (size_t i = 0; i < taken_.size(); ++i) {
    if (!taken_[i]) absorb(i);
  }
  std::vector<PricedRow> copies;
  std::erase_if(priced_, [&](const PricedRow& row) { return open_nest(row, copies); });
  priced_.insert(priced_.end(), copies.begin(), copies.end());
  std::vector<bool> absorbed(epigraphs_.size());
  for (const Absorber& absorber : absorbers_) {
    if (absorber.epigraph != kAll) absorbed[absorber.epigraph] = true;
  }
  for (size_t k = 0; k < epigraphs_.size(); ++k) {
    const Epigraph& t = epigraphs_[k];
    constant_ += t.value_at_kink();
    if (!absorbed[k]) priced_.push_back({t.rows()[0], t.prices(), t.kink(), k});
  }
}

// A square that is priced counts as a variable, and cones that are left must be few enough for
// Newton's method, which alone gives the multipliers of a loss.
bool Lifting::is_worth_undoing() const {
  const size_t kept = kept_variables();
  size_t lifted = program_.size() - kept;
  size_t cone_rows = 0;
  for (const FlatRow& row : program_.rows) {
    if (row.compliance > 0) ++lifted;
    if (row.kind == FlatRow::Kind::kConeHead || row.kind == FlatRow::Kind::kConeTail) ++cone_rows;
  }
  return kept > 0 && lifted >= tuning::least_lifted(kept) &&
         tuning::may_describe(cone_rows, 0, kept);
}

bool Lifting::leaves_dense_rows() const {
  const size_t rows = program_.rows.size() -
                      std::ranges::count(program_.rows, FlatRow::Kind::kAbsent, &FlatRow::kind);
  size_t entries = 0;
  for (size_t j = 0; j < program_.size(); ++j) entries += eliminated_[j] ? 0 : program_.counts[j];
  return static_cast<double>(entries) >
         tuning::kDenseShare * static_cast<double>(rows * kept_variables());
}

void Lifting::find_epigraphs() {
  for (size_t j = 0; j < program_.size(); ++j) {
    const size_t first = program_.first_rows[j][0];
    const size_t second = program_.first_rows[j][1];
    if (program_.counts[j] != 2 || taken_[first] || taken_[second]) continue;
    const std::optional<Epigraph> t = Epigraph::of(program_, j, {first, second});
    if (!t) continue;
    eliminated_[j] = taken_[first] = taken_[second] = true;
    const Row row = program_.rows[first].entries;
    if (row.values.size() == 2)
      kink_of_[row.columns[row.columns[0] == j ? 1 : 0]] = epigraphs_.size();
    epigraphs_.push_back(*t);
  }
}

// Adds the variable's cost at its base to `value`.
std::optional<Absorber> Lifting::absorber_of(size_t j, double entry, double& value) const {
  const bool has_kink = kink_of_[j] != kAll;
  const size_t own_rows = has_kink ? 3 : 1;  // this one, and the two of its epigraph
  if (program_.counts[j] != own_rows || program_.coupled[j]) return std::nullopt;
  const double lower = program_.limits.lower[j];
  const double upper = program_.limits.upper[j];
  const double cost = program_.cost[j];
  const double curvature = program_.curvature[j];
  Absorber absorber{j, entry, 0, {-kInfinity, kInfinity}, kink_of_[j]};
  if (has_kink) {
    if (curvature != 0 || !program_.is_free(j)) return std::nullopt;
    const Epigraph& t = epigraphs_[kink_of_[j]];
    const double inner = program_.entry(t.rows()[0], j);
    absorber.base = t.kink() / inner;
    absorber.prices =
        multipliers_for(entry, cost + inner * t.prices().lowest, cost + inner * t.prices().highest);
  } else if (curvature > 0) {
    absorber.base = -cost / curvature;
    absorber.prices.compliance = square(entry) / curvature;
  } else {
    if (std::isfinite(upper - lower)) return std::nullopt;
    absorber.base = std::isfinite(lower) ? lower : (std::isfinite(upper) ? upper : 0);
    absorber.prices = multipliers_for(entry, std::isfinite(lower) ? -kInfinity : cost,
                                      std::isfinite(upper) ? kInfinity : cost);
  }
  value += absorber.base * (cost + curvature * absorber.base / 2);
  return absorber;
}

// Eliminates the row's absorbers. The cheapest takes up a violation, so the row's range of prices
// is the intersection of theirs, and their compliances add up.
void Lifting::absorb(size_t i) {
  const FlatRow& given = program_.rows[i];
  if (given.lower < given.upper && std::isfinite(given.upper - given.lower)) return;
  const Prices slack{std::isfinite(given.lower) ? -kInfinity : 0,
                     std::isfinite(given.upper) ? kInfinity : 0};
  PricedRow priced{i, slack, given.limit(), kAll, slack, absorbers_.size()};
  Prices& prices = priced.prices;
  prices.compliance = given.compliance;
  double value = 0;
  const Row row = given.entries;
  for (size_t k = 0; k < row.values.size(); ++k) {
    if (program_.counts[row.columns[k]] > FlatProgram::kShortColumn) continue;
    const std::optional<Absorber> absorber = absorber_of(row.columns[k], row.values[k], value);
    if (!absorber) continue;
    absorbers_.push_back(*absorber);
    ++priced.absorbers;
    priced.target -= absorber->entry * absorber->base;
    prices = {std::max(prices.lowest, absorber->prices.lowest),
              std::min(prices.highest, absorber->prices.highest),
              prices.compliance + absorber->prices.compliance};
  }
  // A curved variable's limits must be ones that no multiplier moves it to.
  const auto stays_within_limits = [&](const Absorber& absorber) {
    const double rate = -absorber.prices.compliance / absorber.entry;
    const auto is_within = [&](double y) {
      const double place = absorber.base + rate * y;
      return place == clip(place, program_.limits.lower[absorber.variable],
                           program_.limits.upper[absorber.variable]);
    };
    return rate == 0 || (is_within(prices.lowest) && is_within(prices.highest));
  };
  if (priced.absorbers == 0 || prices.lowest > prices.highest ||
      !std::ranges::all_of(absorbers_of(priced), stays_within_limits)) {
    absorbers_.resize(priced.first_absorber);
    if (given.compliance == 0) return;
    priced = {i, {-kInfinity, kInfinity, given.compliance}, given.limit()};
    value = 0;
  }
  for (const Absorber& absorber : absorbers_of(priced)) eliminated_[absorber.variable] = true;
  taken_[i] = true;
  constant_ += value;
  priced_.push_back(priced);
}

// If this is the outer row of a nest, appends the copies that take its place.
bool Lifting::open_nest(const PricedRow& outer, std::vector<PricedRow>& out) {
  std::array<size_t, 2> left{kAll, kAll};  // t and the threshold, in either order
  size_t count = 0;
  for (const Column j : program_.rows[outer.row].columns()) {
    if (eliminated_[j]) continue;
    if (count == left.size()) return false;
    left[count++] = j;
  }
  for (size_t k = 0; k < count; ++k) {
    const std::optional<Nest> t =
        Nest::of(program_, left[k], outer.row, outer.prices, outer.target, left[1 - k]);
    if (!t || std::ranges::any_of(t->inner_rows(), [&](size_t i) { return taken_[i]; })) continue;
    eliminated_[left[k]] = true;
    for (const size_t i : t->inner_rows()) {
      taken_[i] = true;
      const size_t copy = copies_.size();
      const double target = t->append_copy(program_, i, copies_);
      out.push_back(
          {.row = i, .prices = t->prices(), .target = target, .nest = nests_.size(), .copy = copy});
    }
    nests_.push_back(*t);
    outer_rows_.push_back(outer);
    return true;
  }
  return false;
}

// The absorbers with a square cost share the residual up to the kinks. The rest of it goes to the
// slack or the absorber whose price applies.
void Lifting::restore_absorbers(const PricedRow& row, Span x) const {
  const double residual = dot(program_.rows[row.row].entries, x) - row.target;
  const Prices& prices = row.prices;
  const double curved = clip(residual, prices.lower_kink(), prices.upper_kink());
  double left = residual - curved;
  const auto pays = [&](const Prices& own) {
    const double price = left > 0 ? own.highest : own.lowest;
    return std::isfinite(price) && price == (left > 0 ? prices.highest : prices.lowest);
  };
  if (pays(row.slack)) left = 0;
  for (const Absorber& absorber : absorbers_of(row)) {
    double taken = curved == 0 ? 0 : curved * absorber.prices.compliance / prices.compliance;
    if (pays(absorber.prices)) taken += std::exchange(left, 0);
    x[absorber.variable] = absorber.base - taken / absorber.entry;
  }
}

void Lifting::restore_point(Span x) const {
  for (const Nest& t : nests_) t.restore_point(program_, x);
  for (const PricedRow& row : outer_rows_) restore_absorbers(row, x);
  for (const PricedRow& row : priced_) {
    if (row.absorbers > 0) restore_absorbers(row, x);
  }
  for (const Epigraph& t : epigraphs_) t.restore_point(program_, x);
}

void Lifting::restore_multipliers(const PricedRow& row, double y, Span multipliers) const {
  if (row.nest != kAll) {
    const PricedRow& outer = outer_rows_[row.nest];
    const double own = clip(y, row.prices.lowest, row.prices.highest);
    multipliers[row.row] = own * nests_[row.nest].factor(program_, row.row);
    restore_multipliers(outer, multipliers[outer.row] + own, multipliers);
    return;
  }
  if (row.epigraph != kAll) {
    epigraphs_[row.epigraph].restore_multipliers(y, multipliers);
    return;
  }
  multipliers[row.row] = clip(y, row.prices.lowest, row.prices.highest);
  for (const Absorber& absorber : absorbers_of(row)) {
    if (absorber.epigraph == kAll) continue;
    const Epigraph& t = epigraphs_[absorber.epigraph];
    const double inner = program_.entry(t.rows()[0], absorber.variable);
    t.restore_multipliers(-(absorber.entry * y + program_.cost[absorber.variable]) / inner,
                          multipliers);
  }
}

}  // namespace subgrad
