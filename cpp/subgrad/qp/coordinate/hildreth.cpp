#include "subgrad/qp/coordinate/hildreth.hpp"

#include <utility>

#include "subgrad/kernels/memory.hpp"

namespace subgrad {
namespace {

// Between two complete sweeps. With more, rows that have come to be violated wait too long.
constexpr int kShortSweeps = 3;
// In sweeps. A loss row that rests longer lets the others settle on a wrong point.
constexpr int kLongestRest = 31;
// One that has stayed at its dual bound for more than two visits will mostly go on doing so.
constexpr int kLongestRecentRest = 3;

// Maximises the dual function over y_i, given <a_i, z>. A curvature below 1 lengthens the step.
inline double best_dual(const Polyhedron& polyhedron, size_t i, double product,
                        double curvature = 1) {
  const double pulled = curvature * polyhedron.duals[i] + product;
  const double force = pulled - clip(pulled, polyhedron.row_lower[i], polyhedron.row_upper[i]);
  if (i >= polyhedron.dual_bounds.size()) return force / curvature;
  const auto [lowest, highest, inverse_curvature] = polyhedron.dual_bounds[i];
  return clip(force / (curvature + inverse_curvature), lowest, highest);
}

inline void prefetch_row(const Polyhedron& polyhedron, size_t i) {
  const Row row = polyhedron.rows[i];
  prefetch(row.values);
  if (row.columns) prefetch(std::span(row.columns, row.values.size()));
  for (const Vector* items : {&polyhedron.duals, &polyhedron.row_lower, &polyhedron.row_upper})
    prefetch(View(*items).subspan(i, 1));
  if (i < polyhedron.dual_bounds.size()) prefetch(std::span(polyhedron.dual_bounds).subspan(i, 1));
}

// A copy of some rows, in their order, which stays in the cache where the whole would not.
Polyhedron part_of(const Polyhedron& whole, const std::vector<size_t>& rows) {
  Polyhedron part(0);
  for (const size_t i : rows) {
    part.rows.add(whole.rows[i]);
    part.row_lower.push_back(whole.row_lower[i]);
    part.row_upper.push_back(whole.row_upper[i]);
    part.duals.push_back(whole.duals[i]);
    if (i < whole.dual_bounds.size()) part.dual_bounds.push_back(whole.dual_bounds[i]);
  }
  return part;
}

}  // namespace

// NOLINTNEXTLINE(bugprone-random-generator-seed): results must repeat
Hildreth::Hildreth(Polyhedron& polyhedron)
    : polyhedron_(polyhedron),

      z_(polyhedron.size()),
      bound_duals_(polyhedron.size()) {}

void Hildreth::start(View point) {
  polyhedron_.unconstrained_point(point, z_);
  set_all(bound_duals_, 0);
  short_sweeps_left_ = 0;
  apply_bounds();
}

void Hildreth::move_point(View shift) {
  axpy(1, shift, z_);
  apply_bounds();
}

size_t Hildreth::sweep() {
  const size_t visits = sweep_loss_rows() + sweep_constraints();
  apply_bounds();
  return visits;
}

inline bool Hildreth::visit(size_t i) {
  const Row row = polyhedron_.rows[i];
  const double dual = best_dual(polyhedron_, i, dot(row, z_));
  if (dual == polyhedron_.duals[i]) return false;
  axpy(polyhedron_.duals[i] - dual, row, z_);
  polyhedron_.duals[i] = dual;
  return true;
}

// A row without a dual seldom gains one, so a few short sweeps leave it out.
size_t Hildreth::sweep_constraints() {
  if (short_sweeps_left_-- > 0) {
    for (const size_t i : weighted_) visit(i);
    return weighted_.size();
  }
  short_sweeps_left_ = kShortSweeps;
  weighted_.clear();
  const size_t rows = polyhedron_.rows.size();
  for (size_t i = polyhedron_.dual_bounds.size(); i < rows; ++i) {
    if (visit(i) || polyhedron_.duals[i] != 0) weighted_.push_back(i);
  }
  return rows - polyhedron_.dual_bounds.size();
}

// Shrinking: most loss rows stay at a dual bound, and each time that one does it is skipped for
// twice as long. The order is random, since rows of data that are alike slow a fixed one.
size_t Hildreth::sweep_loss_rows() {
  rests_.resize(polyhedron_.dual_bounds.size());
  due_.clear();
  ++sweeps_;
  for (size_t i = 0; i < rests_.size(); ++i) {
    if (rests_[i].until <= sweeps_) due_.push_back(i);
  }
  for (size_t k = due_.size(); k > 1; --k) std::swap(due_[k - 1], due_[random_() % k]);
  for (size_t k = 0; k < due_.size(); ++k) {
    if (k + kRowsAhead < due_.size()) prefetch_row(polyhedron_, due_[k + kRowsAhead]);
    const size_t i = due_[k];
    Rest& rest = rests_[i];
    rest.length = visit(i) ? 0 : std::min(2 * rest.length + 1, kLongestRest);
    rest.until = sweeps_ + rest.length;
  }
  return due_.size();
}

// Accelerated coordinate ascent (Fercoq and Richtarik). The duals are those of the polyhedron
// plus theta^2 times `lag`, so that a visit touches only its own row.
size_t Hildreth::accelerate(size_t sweeps, size_t most_visits, const std::function<void()>& poll) {
  due_.clear();
  for (size_t i = 0; i < polyhedron_.rows.size(); ++i) {
    if (i >= rests_.size() || rests_[i].length <= kLongestRecentRest) due_.push_back(i);
  }
  if (due_.empty() || sweeps == 0) return 0;
  sweeps = std::min(sweeps, most_visits / due_.size());
  Polyhedron part = part_of(polyhedron_, due_);
  const auto count = static_cast<double>(due_.size());
  Vector lag(due_.size());
  Vector lag_of_z(z_.size());
  std::vector<size_t> order(due_.size());
  double theta = 1 / count;
  double share = 0;
  for (size_t sweep = 0; sweep < sweeps; ++sweep) {
    poll();
    for (size_t& i : order) i = random_() % order.size();
    for (size_t k = 0; k < order.size(); ++k) {
      if (k + kRowsAhead < order.size()) prefetch_row(part, order[k + kRowsAhead]);
      const size_t i = order[k];
      const Row row = part.rows[i];
      share = square(theta);
      const double product = dot(row, z_) + share * dot(row, lag_of_z);
      const double dual = best_dual(part, i, product, count * theta);
      if (const double change = dual - std::exchange(part.duals[i], dual); change != 0) {
        const double behind = (1 - count * theta) / share * change;
        lag[i] -= behind;
        axpy(-change, row, z_);
        axpy(behind, row, lag_of_z);
      }
      theta = (std::sqrt(share * (share + 4)) - share) / 2;
    }
  }
  for (size_t i = 0; i < due_.size(); ++i)
    polyhedron_.duals[due_[i]] = part.duals[i] + share * lag[i];
  axpy(share, lag_of_z, z_);
  return 2 * sweeps * due_.size();
}

void Hildreth::apply_bounds() {
  for (size_t j = 0; j < z_.size(); ++j) {
    const double unlimited = z_[j] + bound_duals_[j];
    z_[j] = clip(unlimited, polyhedron_.lower[j], polyhedron_.upper[j]);
    bound_duals_[j] = unlimited - z_[j];
  }
}

double projection_residual(const Polyhedron& polyhedron, View point, View z) {
  Vector pulled(z.size());
  polyhedron.unconstrained_point(point, pulled);
  double sum = 0;
  for (size_t j = 0; j < z.size(); ++j) {
    sum += square(z[j] - clip(pulled[j], polyhedron.lower[j], polyhedron.upper[j]));
  }
  for (size_t i = 0; i < polyhedron.rows.size(); ++i) {
    sum += square(polyhedron.duals[i] - best_dual(polyhedron, i, dot(polyhedron.rows[i], z)));
  }
  return std::sqrt(sum);
}

}  // namespace subgrad
