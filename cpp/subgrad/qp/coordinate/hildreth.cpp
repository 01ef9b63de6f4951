#include "subgrad/qp/coordinate/hildreth.hpp"

#include <utility>

#include "subgrad/kernels/memory.hpp"
#include "subgrad/qp/tuning.hpp"

namespace subgrad {
namespace {

// The best weight for row i, given its product with z at the present weight. A stiffness below 1
// lengthens the step.
inline double best_weight(const Polyhedron& polyhedron, size_t i, double product,
                          double stiffness = 1) {
  const double pulled = stiffness * polyhedron.weights[i] + product;
  const double force = pulled - clip(pulled, polyhedron.row_lower[i], polyhedron.row_upper[i]);
  if (i >= polyhedron.priced.size()) return force / stiffness;
  const auto [lowest, highest, compliance] = polyhedron.priced[i];
  return clip(force / (stiffness + compliance), lowest, highest);
}

inline void prefetch_row(const Polyhedron& polyhedron, size_t i) {
  const Row row = polyhedron.rows[i];
  prefetch(row.values);
  if (row.columns) prefetch(std::span(row.columns, row.values.size()));
  for (const Vector* items : {&polyhedron.weights, &polyhedron.row_lower, &polyhedron.row_upper})
    prefetch(View(*items).subspan(i, 1));
  if (i < polyhedron.priced.size()) prefetch(std::span(polyhedron.priced).subspan(i, 1));
}

// A copy of some rows, in their order, which stays in the cache where the whole would not.
Polyhedron part_of(const Polyhedron& whole, const std::vector<size_t>& rows) {
  Polyhedron part(0);
  for (const size_t i : rows) {
    part.rows.add(whole.rows[i]);
    part.row_lower.push_back(whole.row_lower[i]);
    part.row_upper.push_back(whole.row_upper[i]);
    part.weights.push_back(whole.weights[i]);
    if (i < whole.priced.size()) part.priced.push_back(whole.priced[i]);
  }
  return part;
}

}  // namespace

// NOLINTNEXTLINE(bugprone-random-generator-seed): results must repeat
RowAction::RowAction(Polyhedron& polyhedron, std::function<void()> poll)
    : polyhedron_(polyhedron),
      poll_(std::move(poll)),
      z_(polyhedron.size()),
      limit_weights_(polyhedron.size()) {}

void RowAction::start(View point) {
  polyhedron_.pull_back(point, z_);
  set_all(limit_weights_, 0);
  short_sweeps_left_ = 0;
  apply_limits();
}

void RowAction::move_point(View shift) {
  axpy(1, shift, z_);
  apply_limits();
}

size_t RowAction::sweep() {
  poll_();
  const size_t visits = sweep_priced_rows() + sweep_constraints();
  apply_limits();
  return visits;
}

inline bool RowAction::visit(size_t i) {
  const Row row = polyhedron_.rows[i];
  const double weight = best_weight(polyhedron_, i, dot(row, z_));
  if (weight == polyhedron_.weights[i]) return false;
  axpy(polyhedron_.weights[i] - weight, row, z_);
  polyhedron_.weights[i] = weight;
  return true;
}

// A row without a weight seldom gains one, so a few short sweeps leave it out.
size_t RowAction::sweep_constraints() {
  if (short_sweeps_left_-- > 0) {
    for (const size_t i : weighted_) visit(i);
    return weighted_.size();
  }
  short_sweeps_left_ = tuning::kShortSweeps;
  weighted_.clear();
  const size_t rows = polyhedron_.rows.size();
  for (size_t i = polyhedron_.priced.size(); i < rows; ++i) {
    if (visit(i) || polyhedron_.weights[i] != 0) weighted_.push_back(i);
  }
  return rows - polyhedron_.priced.size();
}

// Most of them stay at a price, and each time that one does it rests twice as long. They come in a
// new order each time, since rows of data that are alike slow a fixed one.
size_t RowAction::sweep_priced_rows() {
  rests_.resize(polyhedron_.priced.size());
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
    rest.length = visit(i) ? 0 : std::min(2 * rest.length + 1, tuning::kLongestRest);
    rest.until = sweeps_ + rest.length;
  }
  return due_.size();
}

// Accelerated coordinate ascent (Fercoq and Richtarik). The weights are those of the polyhedron
// plus theta^2 times `lag`, so that a visit touches only its own row.
size_t RowAction::accelerate(size_t sweeps, size_t most_visits) {
  due_.clear();
  for (size_t i = 0; i < polyhedron_.rows.size(); ++i) {
    if (i >= rests_.size() || rests_[i].length <= tuning::kLongestRecentRest) due_.push_back(i);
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
    poll_();
    for (size_t& i : order) i = random_() % order.size();
    for (size_t k = 0; k < order.size(); ++k) {
      if (k + kRowsAhead < order.size()) prefetch_row(part, order[k + kRowsAhead]);
      const size_t i = order[k];
      const Row row = part.rows[i];
      share = square(theta);
      const double product = dot(row, z_) + share * dot(row, lag_of_z);
      const double weight = best_weight(part, i, product, count * theta);
      if (const double change = weight - std::exchange(part.weights[i], weight); change != 0) {
        const double behind = (1 - count * theta) / share * change;
        lag[i] -= behind;
        axpy(-change, row, z_);
        axpy(behind, row, lag_of_z);
      }
      theta = (std::sqrt(share * (share + 4)) - share) / 2;
    }
  }
  for (size_t i = 0; i < due_.size(); ++i)
    polyhedron_.weights[due_[i]] = part.weights[i] + share * lag[i];
  axpy(share, lag_of_z, z_);
  return 2 * sweeps * due_.size();
}

void RowAction::apply_limits() {
  for (size_t j = 0; j < z_.size(); ++j) {
    const double unlimited = z_[j] + limit_weights_[j];
    z_[j] = clip(unlimited, polyhedron_.lower[j], polyhedron_.upper[j]);
    limit_weights_[j] = unlimited - z_[j];
  }
}

double projection_residual(const Polyhedron& polyhedron, View point, View z) {
  Vector pulled(z.size());
  polyhedron.pull_back(point, pulled);
  double sum = 0;
  for (size_t j = 0; j < z.size(); ++j) {
    sum += square(z[j] - clip(pulled[j], polyhedron.lower[j], polyhedron.upper[j]));
  }
  for (size_t i = 0; i < polyhedron.rows.size(); ++i) {
    sum += square(polyhedron.weights[i] - best_weight(polyhedron, i, dot(polyhedron.rows[i], z)));
  }
  return std::sqrt(sum);
}

}  // namespace subgrad
