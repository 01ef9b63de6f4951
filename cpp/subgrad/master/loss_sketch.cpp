#include "subgrad/master/loss_sketch.hpp"

#include <numeric>
#include <random>

#include "subgrad/kernels/rank.hpp"
#include "subgrad/master/scaling.hpp"
#include "subgrad/master/tuning.hpp"

namespace subgrad {
namespace {

// Each costs a product, and three give a row's length to within a factor of about two.
constexpr size_t kSketchSize = 3;
// Of the rows' squared lengths. With less, the rows that the next move crosses are often left out.
constexpr double kLastDirectionShare = 0.5;
// Of a column's length: a direction that the sample has less of counts as having this much.
constexpr double kLeastSketchPivot = 1e-5;
// Of an entry of a Gram matrix, which is summed from very many terms.
constexpr double kGramRounding = 1e-12;
// Stands for the norm of a column that the sample lacks. Squares of its inverse do not overflow.
constexpr double kAbsentColumn = 1e-60;

Vector times(const Vector& matrix, View x) {
  if (matrix.empty()) return {x.begin(), x.end()};
  Vector product(x.size());
  Matrix::row_major(matrix.data(), x.size(), x.size()).multiply(0, x, product);
  return product;
}

// Gives the direction its share of the sample's mean squared length. Returns false if it is
// orthogonal to all rows.
bool normalize_direction(Span move, bool is_last, const Rows& sample) {
  Vector products(sample.size());
  sample.multiply(0, move, products);
  const double size = norm(products);
  const double share =
      is_last ? kLastDirectionShare : (1 - kLastDirectionShare) / (kSketchSize - 1);
  const double factor = std::sqrt(share * static_cast<double>(sample.size())) / size;
  if (!std::isnormal(factor)) return false;
  rescale(move, factor);
  return true;
}

Coordinates coordinates_for(const Rows& sample, size_t n, Context& context) {
  const Cuts cuts{sample, std::vector<RowInfo>(sample.size())};
  return choose_coordinates(cuts, {n}, choose_scales(cuts, n, {}, context), true, context);
}

}  // namespace

LeverageSketch choose_sketch(const Rows& sample, size_t n, Context& context) {
  Vector lengths(n);
  for (size_t i = 0; i < sample.size(); ++i) {
    const Row row = sample[i];
    for (size_t k = 0; k < row.values.size(); ++k) lengths[row.column(k)] += square(row.values[k]);
  }
  for (double& entry : lengths) entry = std::max(std::sqrt(entry), kAbsentColumn);
  std::vector<size_t> order(n);
  std::iota(order.begin(), order.end(), 0);
  std::optional<Cholesky> factor;
  if (n <= tuning::kMostWhitenedVariables) {
    RankFactor rank = reveal_rank(sample, n, context.team, context.poll);
    set_all(rank.lengths, 1);
    factor = rank.invertible(kLeastSketchPivot, kLeastSketchPivot);
    order = std::move(rank.order);
  }

  std::minstd_rand random(1);  // NOLINT(bugprone-random-generator-seed): results must repeat
  LeverageSketch sketch{Vector(kSketchSize * n)};
  Vector signs(n);
  for (size_t first = 0; first < sketch.moves.size(); first += n) {
    for (double& entry : signs) entry = random() % 256 < 128 ? -1 : 1;
    if (factor) factor->solve_transposed(signs);
    const Span move = Span(sketch.moves).subspan(first, n);
    for (size_t k = 0; k < n; ++k) move[order[k]] = signs[k] / lengths[order[k]];
    normalize_direction(move, first + n == sketch.moves.size(), sample);
  }
  return sketch;
}

void sketch_along(View move, const Rows& sample, LeverageSketch& sketch) {
  Vector direction(move.begin(), move.end());
  if (normalize_direction(direction, true, sample))
    assign(direction, Span(sketch.moves).last(direction.size()));
}

Vector length_squares(const LeverageSketch& sketch, const Rows& rows, size_t n) {
  Vector squares(rows.size(), LeverageSketch::kLeastSquare);
  Vector products(rows.size());
  for (size_t first = 0; first < sketch.moves.size(); first += n) {
    rows.multiply(0, View(sketch.moves).subspan(first, n), products);
    for (size_t k = 0; k < squares.size(); ++k) squares[k] += square(products[k]);
  }
  return squares;
}

bool has_independent_columns(const Rows& sample, size_t n, Context& context) {
  if (n > tuning::kMostWhitenedVariables) return false;
  const RankFactor rank = reveal_rank(sample, n, context.team, context.poll);
  return rank.is_well_conditioned && std::ranges::min(rank.lengths) > 0;
}

SquaresAggregator::SquaresAggregator(const Rows& sample, size_t n, Context& context)
    : size_(n), coordinates_(coordinates_for(sample, n, context)) {
  if (!coordinates_.whitened()) return;
  whitening_.resize(n * n);
  inverse_.resize(n * n);
  Vector unit(n);
  for (size_t j = 0; j < n; ++j) {
    unit[j] = 1;
    const Vector column = coordinates_.of_slope({unit});
    for (size_t k = 0; k < n; ++k) whitening_[k * n + j] = column[k];
    assign(coordinates_.of_move(unit), Span(inverse_).subspan(j * n));
    unit[j] = 0;
  }
}

// Back substitution: row k of the root is zero at the earlier pivots.
Vector AggregatedSquares::move_to(View residuals) const {
  const size_t n = slope_left.size();
  Vector whitened(n);
  for (size_t k = root.rows.size(); k-- > 0;) {
    const Row row = root.rows[k];
    whitened[root.pivots[k]] =
        (residuals[k] - offsets[k] - dot(row, whitened)) / row.values[root.pivots[k]];
  }
  if (whitening.empty()) return whitened;
  Vector move(n);
  Matrix::row_major(whitening.data(), n, n).add_transposed(0, whitened, move);
  return move;
}

// A diagonal entry has the rounding of its own sum, and that of the whitening.
Vector SquaresAggregator::noise_of(View hessian, Vector& column_squares) const {
  const size_t n = size_;
  Vector diagonal(n);
  for (size_t j = 0; j < n; ++j) diagonal[j] = hessian[j * n + j];
  const auto squared = [](Vector matrix) {
    for (double& entry : matrix) entry = square(entry);
    return matrix;
  };
  column_squares = times(squared(inverse_), diagonal);
  Vector noise = times(squared(whitening_), column_squares);
  for (size_t j = 0; j < n; ++j)
    noise[j] = kGramRounding * diagonal[j] + square(kDependent) * noise[j];
  return noise;
}

AggregatedSquares SquaresAggregator::factor(const Aggregate& aggregate, Context& context) const {
  Vector column_squares;
  AggregatedSquares aggregated;
  aggregated.root = pivoted_cholesky(aggregate.hessian, noise_of(aggregate.hessian, column_squares),
                                     context.poll);
  aggregated.whitening = whitening_;
  const SquareRoot& root = aggregated.root;
  Vector slope = times(whitening_, aggregate.curved_slope);
  aggregated.offsets = root.take_weights(slope);
  for (size_t k = 0; k < root.rows.size(); ++k)
    aggregated.rows.add({times(inverse_, root.rows[k].values)});
  // If a direction was wrongly taken as dependent, its slope stays, and no bound comes of it.
  aggregated.slope_left = times(inverse_, slope);
  for (size_t j = 0; j < size_; ++j) {
    const double terms = std::sqrt(2 * aggregate.curved_value * column_squares[j]);
    if (std::abs(aggregated.slope_left[j]) <= kGramRounding * terms) aggregated.slope_left[j] = 0;
  }
  return aggregated;
}

}  // namespace subgrad
