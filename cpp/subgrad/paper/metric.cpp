#include "subgrad/paper/metric.hpp"

#include "subgrad/qp/equilibration.hpp"

namespace subgrad {
namespace {

// Units within this factor gain less from a norm of their own than screening loses by it.
constexpr double kAlikeUnits = 2;
// Of an entry of B, in one epoch.
constexpr double kMostMetricFall = 30;

Cuts sample_of_rows(Run& run) {
  const Problem& problem = run.problem();
  const size_t count = 4 * problem.size() + 200;  // several entries of each sparse column
  Cuts sample;
  run.objective()->sample_rows(count, sample, run.context());
  for (const ConstraintsPtr& block : problem.constraints) {
    const StoredRows* rows = block->structure().rows;
    for (size_t i = 0; rows && i < rows->a.rows; i += 1 + rows->a.rows / count) {
      rows->a.require_finite(i, 1);
      rows->append(i, i, false, sample);
    }
  }
  return sample;
}

// A variable that has no width counts as a typical one.
Vector inverse_widths(const Domain& domain) {
  Vector lower(domain.size(), -kInfinity);
  Vector widths(domain.size(), kInfinity);
  domain.bounds(lower, widths);
  axpy(-1, lower, widths);
  Vector known = widths;
  std::erase_if(known, [](double width) { return !std::isnormal(width); });
  const double typical = median(known, 1);
  for (double& width : widths) width = 1 / (std::isnormal(width) ? width : typical);
  return widths;
}

}  // namespace

// B is not learnt under constraints. Their tests are distances, and in a norm that follows a curved
// constraint's slopes, the iterate can run off without ever seeming far from it.
ColumnMetric::ColumnMetric(Run& run) : run_(run), diagonal_(run.problem().size(), 1) {
  if (!run.domain().with_metric(diagonal_)) return;
  const Cuts sample = sample_of_rows(run);
  if (sample.size() == 0 && run.problem().constraints.empty()) {
    squares_.resize(diagonal_.size());
    return;
  }
  diagonal_ = sample.size() > 0
                  ? column_scales(sample.rows, Vector(diagonal_.size()), run.context().poll)
                  : inverse_widths(run.domain());
  const auto [least, largest] = std::ranges::minmax(diagonal_);
  if (largest <= kAlikeUnits * least) return;
  for (double& entry : diagonal_) entry = square(entry / largest);
  apply();
}

void ColumnMetric::note_subgradient(Row g) {
  for (size_t k = 0; k < g.values.size() && !squares_.empty(); ++k)
    squares_[g.column(k)] += square(g.values[k]);
}

// An entry rises to its column's mean square at once, but falls slowly: a small slope may mean a
// small unit, or only that the steps along it were too short to meet its curvature.
void ColumnMetric::learn() {
  const double largest = max_abs(squares_);
  if (!std::isnormal(largest)) return;
  for (size_t j = 0; j < squares_.size(); ++j) {
    if (squares_[j] > 0)
      diagonal_[j] = std::max(squares_[j] / largest, diagonal_[j] / kMostMetricFall);
  }
  set_all(squares_, 0);
  apply();
}

void ColumnMetric::apply() { run_.set_geometry(run_.problem().domain->with_metric(diagonal_)); }

}  // namespace subgrad
