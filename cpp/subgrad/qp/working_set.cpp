#include "subgrad/qp/working_set.hpp"

#include <utility>

#include "subgrad/qp/tuning.hpp"
#include "subgrad/rows/selection.hpp"

namespace subgrad {
namespace {

std::optional<Metric> proximal_metric(const Program& program, double lambda,
                                      const std::function<void()>& poll) {
  const size_t n = program.coupling.size();
  Vector scale(program.variables(), 1);
  for (size_t j = n; j < scale.size(); ++j) scale[j] = std::sqrt(1 + lambda * program.diagonal[j]);
  if (n == 0) return Metric(std::move(scale));
  Vector entries(n * n);
  for (size_t i = 0; i < n; ++i) {
    axpy(lambda, program.coupling[i], Span(entries).subspan(i * n, n));
    entries[i * n + i] = 1 + lambda * program.diagonal[i];
  }
  std::optional<Cholesky> factor = Cholesky::of(std::move(entries), n, poll);
  if (!factor) return std::nullopt;
  return Metric(std::move(scale), std::move(factor));
}

}  // namespace

WorkingSet::WorkingSet(const Program& program, Polyhedron& polyhedron)
    : program_(program),
      polyhedron_(polyhedron),

      metric_(Vector(program.variables(), 1)),
      bound_is_loaded_(program.variables()) {}

bool WorkingSet::set_lambda(double lambda, Context& context) {
  const bool curved = max_abs(program_.diagonal) > 0;
  if (curved) {
    std::optional<Metric> metric = proximal_metric(program_, lambda, context.poll);
    if (!metric) return false;
    metric_ = std::move(*metric);
    const std::vector<Loaded> old = std::exchange(loaded_, {});
    const Vector duals = polyhedron_.duals;
    polyhedron_.keep(std::vector<bool>(old.size(), false));
    for (size_t k = 0; k < old.size(); ++k) {
      load(old[k], context);
      polyhedron_.duals[k] = duals[k] / old[k].length * loaded_[k].length;
    }
  }
  rescale(polyhedron_.duals, lambda / std::exchange(lambda_, lambda));
  refresh();
  return true;
}

void WorkingSet::refresh() {
  row_is_loaded_.resize(program_.rows.size());
  const size_t mixed = metric_.mixed();
  set_all(Span(polyhedron_.lower).first(mixed), -kInfinity);
  set_all(Span(polyhedron_.upper).first(mixed), kInfinity);
  for (size_t j = mixed; j < program_.variables(); ++j) {
    polyhedron_.lower[j] = program_.lower[j] * metric_.scale(j);
    polyhedron_.upper[j] = program_.upper[j] * metric_.scale(j);
  }
  for (size_t k = 0; k < loaded_.size(); ++k) set_bounds(k);
}

void WorkingSet::set_bounds(size_t place) {
  const auto [index, is_bound, length] = loaded_[place];
  if (is_bound) {
    polyhedron_.row_lower[place] = program_.lower[index] / length;
    polyhedron_.row_upper[place] = program_.upper[index] / length;
    return;
  }
  const RowInfo& row = program_.info[index];
  polyhedron_.row_lower[place] = (row.lower - row.rounding) / length;
  polyhedron_.row_upper[place] = (row.upper + row.rounding) / length;
  if (!row.is_loss()) return;
  const double scale = lambda_ * length;
  const auto [lowest, highest, inverse_curvature] = row.dual_bounds;
  polyhedron_.dual_bounds.resize(std::max(polyhedron_.dual_bounds.size(), place + 1));
  polyhedron_.dual_bounds[place] = {lowest * scale, highest * scale,
                                    inverse_curvature / scale / length};
}

void WorkingSet::load(Loaded item, Context& context) {
  if (loaded_.size() % 16 == 15) context.poll();
  const double one = 1;
  const auto column = static_cast<Column>(item.index);
  metric_.append_row(item.is_bound ? Row{{&one, 1}, &column} : program_.rows[item.index],
                     polyhedron_.rows);
  item.length = polyhedron_.complete_row(0, 0);
  loaded_.push_back(item);
  set_bounds(loaded_.size() - 1);
  (item.is_bound ? bound_is_loaded_ : row_is_loaded_)[item.index] = true;
}

void WorkingSet::load_active(View multipliers, Context& context) {
  refresh();
  for (size_t i = 0; i < multipliers.size(); ++i) {
    if (multipliers[i] == 0 || std::isinf(program_.info[i].bound(multipliers[i]))) continue;
    load({i, false}, context);
    polyhedron_.duals.back() = multipliers[i] * lambda_ * loaded_.back().length;
  }
}

void WorkingSet::load_loss_rows(Context& context) {
  const auto count = static_cast<size_t>(std::ranges::count_if(program_.info, &RowInfo::is_loss));
  polyhedron_.rows.reserve_more(count, program_.rows.mean_length());
  for (size_t i = 0; i < program_.info.size(); ++i) {
    if (program_.info[i].is_loss()) load({i, false}, context);
  }
}

size_t WorkingSet::load_violated(View z, size_t count, Context& context, double margin) {
  const size_t rows = program_.rows.size();
  if (loaded_.size() == rows + metric_.mixed()) return 0;
  row_is_loaded_.resize(rows);
  products_.resize(rows);
  program_.rows.multiply(0, z, products_);
  Selection worst(count);
  for (size_t i = 0; i < rows; ++i) {
    if (row_is_loaded_[i]) continue;
    const double violation = program_.info[i].violation(products_[i]);
    if (violation > -margin) worst.offer(-violation, i);
  }
  for (size_t j = 0; j < metric_.mixed(); ++j) {
    const double violation = std::max(z[j] - program_.upper[j], program_.lower[j] - z[j]);
    if (violation > -margin && !bound_is_loaded_[j]) worst.offer(-violation, rows + j);
  }
  const std::vector<Ranked> found = worst.take_sorted();
  for (const Ranked& row : found)
    load(row.index < rows ? Loaded{row.index, false} : Loaded{row.index - rows, true}, context);
  return found.size();
}

void WorkingSet::unload(const std::vector<bool>& wanted) {
  for (size_t k = 0; k < loaded_.size(); ++k)
    (loaded_[k].is_bound ? bound_is_loaded_ : row_is_loaded_)[loaded_[k].index] = wanted[k];
  keep_items(loaded_, wanted);
}

std::vector<bool> WorkingSet::renumber(const std::vector<bool>& wanted) {
  const std::vector<size_t> numbers = numbers_after_keeping(wanted);
  std::vector<bool> kept(loaded_.size());
  for (size_t k = 0; k < loaded_.size(); ++k) {
    kept[k] = loaded_[k].is_bound || wanted[loaded_[k].index];
    if (!loaded_[k].is_bound) loaded_[k].index = numbers[loaded_[k].index];
  }
  keep_items(loaded_, kept);
  row_is_loaded_.resize(wanted.size());
  keep_items(row_is_loaded_, wanted);
  return kept;
}

Vector WorkingSet::multipliers(View duals) const {
  Vector all(program_.rows.size());
  for (size_t k = 0; k < duals.size(); ++k) {
    if (!loaded_[k].is_bound) all[loaded_[k].index] = duals[k] / loaded_[k].length / lambda_;
  }
  return all;
}

double typical_distance(const Program& program, View z) {
  constexpr size_t kSample = 32;
  const double active = tuning::kPivotPrecision * norm(z);  // those rows show no length
  Vector distances;
  for (size_t i = 0; i < program.rows.size(); i += 1 + program.rows.size() / kSample) {
    const double distance = std::abs(program.info[i].violation(dot(program.rows[i], z)));
    if (distance > active && std::isfinite(distance)) distances.push_back(distance);
  }
  return median(distances, std::max(1.0, max_abs(z)));
}

double first_lambda(const Program& program, View z, double curvature, double distance) {
  constexpr double kCurvatureDominates = 1e6;  // and I + lambda H is still safe to factorise
  if (curvature > 0) return kCurvatureDominates / curvature;
  const double slope = norm(program.gradient(z));
  return distance * std::sqrt(static_cast<double>(z.size())) / (slope > 0 ? slope : 1);
}

}  // namespace subgrad
