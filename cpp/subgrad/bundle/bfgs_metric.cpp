#include "subgrad/bundle/bfgs_metric.hpp"

#include <utility>

namespace subgrad {
namespace {

// Of a BFGS update. Over a kink the change of slope is right only on average.
constexpr double kMetricDamping = 0.2;
// Taking a new metric costs as much as a pivot for each variable, so it waits for some updates.
constexpr size_t updates_per_metric(size_t n) { return 1 + n / 10; }
// Of the metric's factor. The projections lose this much accuracy, which a certificate can just
// spare.
constexpr double kMostMetricSpread = 1e3;

Vector identity(size_t size) {
  Vector matrix(size * size);
  for (size_t j = 0; j < size; ++j) matrix[j * size + j] = 1;
  return matrix;
}

// A lower estimate of the factor's condition number.
double spread_of_diagonal(const Cholesky& factor) {
  Vector diagonal(factor.size());
  for (size_t j = 0; j < diagonal.size(); ++j) diagonal[j] = factor.row(j)[j];
  const auto [least, most] = std::ranges::minmax(diagonal);
  return most / least;
}

}  // namespace

BfgsMetric::BfgsMetric(size_t size)
    : matrix_(identity(size)), factor_(Cholesky::from_factor(matrix_, size)) {}

void BfgsMetric::observe(View move, View change) {
  const size_t n = move.size();
  Vector old_image(n);
  for (size_t j = 0; j < n; ++j) old_image[j] = dot(View(matrix_).subspan(j * n, n), move);
  const double move_square = dot(move, old_image);
  const double product = dot(move, change);
  if (!(product > 0 && move_square > 0)) return;

  // The move's image turns towards the change of subgradient, by at most 45 degrees in the old
  // metric.
  Vector turn(change.begin(), change.end());
  rescale(turn, move_square / product);
  axpy(-1, old_image, turn);
  Vector measured = turn;
  factor_.solve(measured);
  Vector image = old_image;
  axpy(std::min(kMetricDamping, std::sqrt(move_square) / norm(measured)), turn, image);

  Vector matrix = matrix_;
  for (size_t j = 0; j < n; ++j) {
    const Span row = Span(matrix).subspan(j * n, n);
    axpy(image[j] / move_square, image, row);
    axpy(-old_image[j] / move_square, old_image, row);
  }
  std::optional<Cholesky> factor = Cholesky::of(matrix, n);
  if (!factor || !(spread_of_diagonal(*factor) <= kMostMetricSpread)) return;
  matrix_ = std::move(matrix);
  factor_ = std::move(*factor);
  ++updates_;
}

std::optional<Cholesky> BfgsMetric::take_factor() {
  if (updates_ < updates_per_metric(factor_.size())) return std::nullopt;
  updates_ = 0;
  return factor_;
}

}  // namespace subgrad
