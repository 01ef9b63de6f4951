#include "subgrad/qp/proximal_rows.hpp"

#include <utility>

#include "subgrad/qp/tuning.hpp"

namespace subgrad {
namespace {

// identity I + lambda H. Without the identity, it is empty unless H is clearly definite.
std::optional<Metric> proximal_metric(const Program& program, double identity, double lambda,
                                      const std::function<void()>& poll) {
  constexpr double kLeastPivot = 1e-6;  // of the largest, so that one solve leaves ten digits
  const double least = identity > 0 ? 0 : kLeastPivot * lambda * max_abs(program.diagonal);
  if (lambda * std::ranges::min(program.diagonal) < least) return std::nullopt;
  const size_t n = program.coupling.size();
  Vector scale(program.variables(), 1);
  for (size_t j = n; j < scale.size(); ++j)
    scale[j] = std::sqrt(identity + lambda * program.diagonal[j]);
  if (n == 0) return Metric(std::move(scale));
  Vector entries(n * n);
  for (size_t i = 0; i < n; ++i) {
    axpy(lambda, program.coupling[i], Span(entries).subspan(i * n, n));
    entries[i * n + i] = identity + lambda * program.diagonal[i];
  }
  std::optional<Cholesky> factor = Cholesky::of(std::move(entries), n, poll);
  if (!factor) return std::nullopt;
  for (size_t i = 0; i < n; ++i) {
    if (square(factor->row(i)[i]) < least) return std::nullopt;
  }
  return Metric(std::move(scale), std::move(factor));
}

}  // namespace

ProximalRows::ProximalRows(const Program& program, Polyhedron& polyhedron)
    : program_(program),
      polyhedron_(polyhedron),

      metric_(Vector(program.variables(), 1)),
      mixed_(program.coupling.size()) {}

bool ProximalRows::set_lambda(double lambda, Context& context, bool may_be_exact) {
  const bool curved = max_abs(program_.diagonal) > 0;
  if (curved) {
    std::optional<Metric> metric;
    if (may_be_exact) metric = proximal_metric(program_, 0, lambda, context.poll);
    is_exact_ = metric.has_value();
    if (!metric) metric = proximal_metric(program_, 1, lambda, context.poll);
    if (!metric) return false;
    metric_ = std::move(*metric);
    const Vector lengths = std::exchange(lengths_, {});
    const Vector duals = polyhedron_.duals;
    polyhedron_.keep(std::vector<bool>(lines_.size(), false));
    for (size_t k = 0; k < lines_.size(); ++k) {
      append(lines_[k], context);
      polyhedron_.duals[k] = duals[k] / lengths[k] * lengths_[k];
    }
  }
  rescale(polyhedron_.duals, lambda / std::exchange(lambda_, lambda));
  refresh();
  return true;
}

void ProximalRows::refresh() {
  for (size_t j = mixed_; j < program_.variables(); ++j) {
    polyhedron_.lower[j] = program_.lower[j] * metric_.scale(j);
    polyhedron_.upper[j] = program_.upper[j] * metric_.scale(j);
  }
  for (size_t k = 0; k < lines_.size(); ++k) set_bounds(k);
}

void ProximalRows::set_bounds(size_t place) {
  const size_t line = lines_[place];
  const double length = lengths_[place];
  if (line < mixed_) {
    polyhedron_.row_lower[place] = program_.lower[line] / length;
    polyhedron_.row_upper[place] = program_.upper[line] / length;
    return;
  }
  const RowInfo& row = program_.info[line - mixed_];
  polyhedron_.row_lower[place] = (row.lower - row.rounding) / length;
  polyhedron_.row_upper[place] = (row.upper + row.rounding) / length;
  if (!row.is_loss()) return;
  const double scale = lambda_ * length;
  const auto [lowest, highest, inverse_curvature] = row.dual_bounds;
  polyhedron_.dual_bounds.resize(std::max(polyhedron_.dual_bounds.size(), place + 1));
  polyhedron_.dual_bounds[place] = {lowest * scale, highest * scale,
                                    inverse_curvature / scale / length};
}

void ProximalRows::append(size_t line, Context& context) {
  if (lengths_.size() % 16 == 15) context.poll();
  const double one = 1;
  const auto column = static_cast<Column>(line);
  metric_.append_row(line < mixed_ ? Row{{&one, 1}, &column} : program_.rows[line - mixed_],
                     polyhedron_.rows);
  lengths_.push_back(polyhedron_.complete_row(0, 0));
}

void ProximalRows::load(size_t line, Context& context) {
  append(line, context);
  lines_.add(line);
  set_bounds(lines_.size() - 1);
}

void ProximalRows::load_active(View multipliers, Context& context) {
  refresh();
  for (size_t i = 0; i < multipliers.size(); ++i) {
    if (multipliers[i] == 0 || std::isinf(program_.info[i].bound(multipliers[i]))) continue;
    load(mixed_ + i, context);
    polyhedron_.duals.back() = multipliers[i] * lambda_ * lengths_.back();
  }
}

void ProximalRows::load_loss_rows(Context& context) {
  const auto count = static_cast<size_t>(std::ranges::count_if(program_.info, &RowInfo::is_loss));
  polyhedron_.rows.reserve_more(count, program_.rows.mean_length());
  for (size_t i = 0; i < program_.info.size(); ++i) {
    if (program_.info[i].is_loss()) load(mixed_ + i, context);
  }
}

size_t ProximalRows::load_violated(View z, size_t count, Context& context, double margin) {
  if (lines_.size() == mixed_ + program_.rows.size()) return 0;
  Vector slacks = program_.slacks(z);
  slacks.insert(slacks.begin(), mixed_, 0);
  for (size_t j = 0; j < mixed_; ++j)
    slacks[j] = std::min(program_.upper[j] - z[j], z[j] - program_.lower[j]);
  for (size_t k = 0; k < lines_.size(); ++k) slacks[lines_[k]] = kLeftOut;
  const std::vector<size_t> found = nearest_rows(slacks, count, margin);
  for (const size_t line : found) load(line, context);
  return found.size();
}

void ProximalRows::unload(const std::vector<bool>& wanted) {
  lines_.keep(wanted);
  keep_items(lengths_, wanted);
}

Vector ProximalRows::multipliers(View duals) const {
  Vector all(program_.rows.size());
  for (size_t k = 0; k < duals.size(); ++k) {
    if (lines_[k] >= mixed_) all[lines_[k] - mixed_] = duals[k] / lengths_[k] / lambda_;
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
