#include "subgrad/fit/column_model.hpp"

#include "subgrad/fit/face_step.hpp"
#include "subgrad/fit/weighted_columns.hpp"
#include "subgrad/kernels/cholesky.hpp"
#include "subgrad/kernels/memory.hpp"
#include "subgrad/qp/coordinate/hildreth.hpp"
#include "subgrad/qp/work.hpp"

namespace subgrad {
namespace {

// Even columns that are nearly orthogonal take so many, with their copy counted as some.
constexpr double kUsualSweeps = 30;
// On a unit diagonal. It is a proximal term, so dependent columns have a root and x is not biased.
constexpr double kGramRidge = 1e-11;
// Of the way so far. Without a root, a sweep that moves less leaves the rest to the next model.
constexpr double kSettledSweep = 0.01;
// Each finds a face's minimum exactly, and the sweeps between them find the next face.
constexpr int kMostFaceSteps = 30;
// Plain sweeps come first, since momentum pays only where those are slow.
constexpr int kSweepsBeforeMomentum = 25;

}  // namespace

bool ColumnModel::load(const FitForm& form, std::vector<size_t> columns, View roots,
                       Context& context) {
  const Matrix& a = form.data().a;
  const auto m = static_cast<double>(a.rows);
  const auto k = static_cast<double>(columns.size());
  const double entries = static_cast<double>(a.entries()) * k / static_cast<double>(a.columns);
  const bool may_copy = fits_in_memory(4 * sizeof(double) * entries);
  const bool has_paid = spent_ > root_work_ && !columns_.empty();
  root_work_ = fits_in_memory(4 * sizeof(double) * k * k)
                   ? kTileWork * k * k * k + (a.sparse() ? kSparseWork * square(entries) / m
                                                         : kTileWork * m * k * k / 2)
                   : kInfinity;
  const double sweep_cost = 2 * (a.sparse() ? kSparseWork : kVectorWork) * entries;
  const bool takes_root =
      std::isfinite(root_work_) &&
      (has_paid || !may_copy || root_work_ < spent_ + kUsualSweeps * sweep_cost);
  columns_.clear();  // until the model is whole again
  lengths_.clear();
  gram_.clear();
  const WeightedColumns weighted{a, columns, roots};
  Rows memory = std::move(polyhedron_.rows);
  polyhedron_ = Polyhedron(takes_root ? columns.size() : a.rows);
  polyhedron_.rows = std::move(memory);
  polyhedron_.rows.clear();
  if (takes_root ? !load_root(weighted.gram(context), context) : !may_copy) return false;
  if (!takes_root)
    weighted.transpose(
        polyhedron_.rows, [this] { lengths_.push_back(polyhedron_.complete_row(0, 0)); }, context);
  if (!takes_root && !form.is_quadratic()) spent_ /= 2;  // such a root would serve only one model
  columns_ = std::move(columns);
  return true;
}

bool ColumnModel::load_root(Vector gram, Context& context) {
  constexpr double kLeastLength = 1e-140;  // of a column of zeros
  const size_t k = polyhedron_.size();
  for (size_t i = 0; i < k; ++i) {
    lengths_.push_back(std::max(std::sqrt(gram[i * k + i] * (1 + kGramRidge)), kLeastLength));
    for (size_t j = 0; j < i; ++j)
      gram[j * k + i] = gram[i * k + j] = gram[i * k + j] / lengths_[i] / lengths_[j];
    gram[i * k + i] = 1;
  }
  const std::optional<Cholesky> root = Cholesky::of(gram, k, context.poll);
  for (size_t i = 0; i < k && root; ++i) {
    polyhedron_.rows.add({root->row(i)});
    polyhedron_.complete_row(0, 0);
  }
  if (root) gram_ = std::move(gram);
  return root.has_value();
}

// The dual of row k is x_j times the length of its column.
void ColumnModel::place(const FitForm& form, View x, View g) {
  polyhedron_.dual_bounds.clear();
  for (size_t k = 0; k < columns_.size(); ++k) {
    const size_t j = columns_[k];
    const double length = lengths_[k];
    polyhedron_.row_lower[k] = (g[j] + form.cost[j] - form.l1[j]) / length;
    polyhedron_.row_upper[k] = (g[j] + form.cost[j] + form.l1[j]) / length;
    polyhedron_.duals[k] = x[j] * length;
    polyhedron_.dual_bounds.push_back({form.bounds.lower[j] * length, form.bounds.upper[j] * length,
                                       form.l2[j] / square(length)});
  }
}

void ColumnModel::sweep(double pass_work, Context& context) {
  const size_t k = columns_.size();
  const Vector center = polyhedron_.duals;
  const double rounding = kEpsilon * norm(center);
  const double row_work = sweep_work(polyhedron_.rows.cost(), 0) / static_cast<double>(k);
  Hildreth hildreth(polyhedron_);
  double work = 0;  // since the last face step
  for (int sweeps = 1, faces = 0; faces < kMostFaceSteps; ++sweeps) {
    context.poll();
    const Vector before = polyhedron_.duals;
    size_t visits = hildreth.sweep();
    const double move = std::sqrt(squared_distance(before, polyhedron_.duals));
    const double way = std::sqrt(squared_distance(center, polyhedron_.duals));
    const bool is_settled = !(move > rounding + 16 * kEpsilon * way) ||
                            (!has_root() && work > pass_work && move < kSettledSweep * way);
    if (is_settled && visits == k) return;
    if (is_settled) hildreth.wake();
    if (!has_root() && wants_root()) return;
    if (!has_root() && !is_settled && sweeps % kSweepsBeforeMomentum == 0)
      visits += hildreth.accelerate(sweeps, sweeps * k, context.poll);
    work += row_work * static_cast<double>(visits);
    if (!has_root()) spent_ += row_work * static_cast<double>(visits);
    if (!has_root() || is_settled || work < face_step_work(polyhedron_)) continue;
    if (step_on_face(polyhedron_, gram_, center, context)) return;
    Vector point(k);
    polyhedron_.rows.add_transposed(center, point);
    hildreth.start(point);
    hildreth.wake();
    work = 0;
    ++faces;
  }
}

Vector ColumnModel::minimize(const FitForm& form, View x, View g, Context& context) {
  const Matrix& a = form.data().a;
  place(form, x, g);
  sweep(2 * (a.sparse() ? kSparseWork : kVectorWork) * static_cast<double>(a.entries()), context);
  Vector point(x.begin(), x.end());
  for (size_t k = 0; k < columns_.size(); ++k) {
    const size_t j = columns_[k];
    const double y = polyhedron_.duals[k];
    point[j] = y / lengths_[k];
    if (y <= polyhedron_.dual_bounds[k].lowest) point[j] = form.bounds.lower[j];
    if (y >= polyhedron_.dual_bounds[k].highest) point[j] = form.bounds.upper[j];
  }
  return point;
}

}  // namespace subgrad
