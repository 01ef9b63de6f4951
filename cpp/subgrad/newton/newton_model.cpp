#include "subgrad/newton/newton_model.hpp"

#include "subgrad/master/tuning.hpp"
#include "subgrad/problem/cap.hpp"
#include "subgrad/rows/smooth_tile.hpp"

namespace subgrad {
namespace {

// A LogSumExp is linear where all residuals rise together, and squares need a little curvature.
constexpr double kLeastFlatness = 0.01;

// Of a column's length, for rows that hold x near the center. In the root, dependent columns differ
// by the Hessian's rounding, and on an unbounded domain a step would go to any length to gain from
// that.
constexpr double kProximalShare = 1e-9;

bool may_have_root(const LossRows& rows) {
  return !rows.stored() || rows.columns() <= tuning::kMostWhitenedVariables;
}

}  // namespace

// The model's rows only view these.
struct NewtonModel::Squares {
  Vector entries;
  Vector targets;
  Vector weights;
  LossRowsPtr rows;
};

std::vector<SmoothTerm> smooth_terms(const Problem& problem) {
  std::vector<SmoothTerm> terms;
  for (const FunctionPtr& term : summands_of(problem.objective)) {
    if (term->structure().smooth) terms.push_back({kObjective, term});
  }
  for (Owner block = 0; block < std::ssize(problem.constraints); ++block) {
    const Cap* cap = problem.constraints[block]->structure().smooth_cap;
    for (size_t k = 0; cap && k < cap->losses.size(); ++k) terms.push_back({block, cap->losses[k]});
  }
  return terms;
}

bool NewtonModel::suits(const SmoothLoss& loss) {
  return !loss.takes_log || may_have_root(*loss.rows);
}

NewtonModel::NewtonModel(SmoothTerm term, bool is_bounded, Context& context)
    : term_(std::move(term)), loss_(*term_.function->structure().smooth), is_bounded_(is_bounded) {
  const LossRows& rows = *loss_.rows;
  const size_t n = rows.columns();
  if (!may_have_root(rows) || (rows.stored() && !loss_.takes_log && rows.rows() <= n)) return;
  const Rows sample = Loss{loss_.rows, {}}.sample(tuning::least_sample(n), context).near;
  aggregator_.emplace(sample, n, context);
}

SmoothLoss::Reading NewtonModel::read(View x, double rows, Context& context) const {
  AggregateQuery query{.x = {x.begin(), x.end()}, .shift = reading_.shift, .curved = has_root()};
  if (aggregator_) {
    query.fraction = std::min(1.0, rows / static_cast<double>(loss_.rows->rows()));
    query.whitening = aggregator_->whitening();
  }
  return loss_.read(std::move(query), context);
}

void NewtonModel::center_at(View x, SmoothLoss::Reading reading, Context& context) {
  center_.assign(x.begin(), x.end());
  reading_ = std::move(reading);
  const auto squares = std::make_shared<Squares>();
  if (aggregator_) {
    take_root(*aggregator_, *squares, context);
  } else {
    take_rows(*squares, context);
  }
  function_ = make_loss({squares, squares->rows.get()}, {-kInfinity, kInfinity, 1}, reading_.scale);
  Vector g(x.size());
  value_at_center_ = function_->evaluate(x, g, context);
}

double NewtonModel::decrement(View move) const {
  const LossData& data = *rows();
  Vector products(data.a.rows);
  data.a.multiply(0, move, products);
  double sum = 0;
  for (size_t i = 0; i < products.size(); ++i) sum += data.weights[i] * square(products[i]);
  return reading_.scale * sum;
}

// With R^T R = H and R^T v = g, a LogSumExp's Hessian is R^T (I - v v^T / sum) R. This multiplies
// by the root of the middle factor.
void NewtonModel::flatten(Span residuals) const {
  const View v = root_.offsets;
  if (flatness_ < 1) axpy((flatness_ - 1) * dot(v, residuals) / dot(v, v), v, residuals);
}

// One more row has the slope in directions that are too flat for the root, with no more curvature
// than that slope implies. Its residual gives the model the loss's size, which a gap is relative
// to.
void NewtonModel::take_root(const SquaresAggregator& aggregator, Squares& squares,
                            Context& context) {
  Aggregate& aggregate = reading_.aggregate;
  aggregate.curved_slope = aggregate.slope;
  root_ = aggregator.factor(aggregate, context);
  const size_t n = center_.size();
  const size_t rank = root_.rows.size();
  if (loss_.takes_log) {
    const double left = 1 - dot(root_.offsets, root_.offsets) / aggregate.value;
    flatness_ = std::sqrt(std::max(left, square(kLeastFlatness)));
  }
  const size_t count = rank + 1 + (rank < n && !is_bounded_ ? n : 0);
  squares.entries.resize(count * n);
  Vector column(rank);
  for (size_t j = 0; j < n; ++j) {
    for (size_t k = 0; k < rank; ++k) column[k] = root_.rows[k].values[j];
    flatten(column);
    for (size_t k = 0; k < rank; ++k) squares.entries[k * n + j] = column[k];
    if (count > rank + 1) squares.entries[(rank + 1 + j) * n + j] = kProximalShare * norm(column);
  }
  const double size =
      std::sqrt(std::max(2 * aggregate.curved_value, std::abs(reading_.value) / reading_.scale));
  if (size > 0) axpy(1 / size, root_.slope_left, Span(squares.entries).subspan(rank * n, n));
  const Matrix matrix = Matrix::row_major(squares.entries.data(), count, n);
  squares.targets.resize(count);
  matrix.multiply(0, center_, squares.targets);
  axpy(-1 / flatness_, root_.offsets, squares.targets);
  squares.targets[rank] -= size;
  squares.weights.assign(count, 1);
  squares.rows = make_stored_loss_rows(matrix, {squares.targets.data()}, {squares.weights.data()});
}

void NewtonModel::take_rows(Squares& squares, Context& context) const {
  const LossData& data = *loss_.rows->stored();
  squares.targets.resize(data.a.rows);
  squares.weights.resize(data.a.rows);
  Pass{data.a, false}.run(center_, context, [&](const Tile& tile) {
    const Span targets = Span(squares.targets).subspan(tile.first, tile.products.size());
    assign(tile.products, targets);
    for (size_t k = 0; k < targets.size(); ++k)
      tile.products[k] += data.b_sign * data.b[tile.first + k];
    SmoothTile rows;
    rows.evaluate(data, loss_.curve, tile.first, tile.products);
    for (size_t k = 0; k < targets.size(); ++k) {
      squares.weights[tile.first + k] = rows.curvature[k];
      if (rows.curvature[k] > 0) targets[k] -= rows.slope[k] / rows.curvature[k];
    }
  });
  squares.rows = make_stored_loss_rows(data.a, {squares.targets.data()}, {squares.weights.data()});
}

LossDuals NewtonModel::duals_from(Vector y) const {
  y.resize(rows()->a.rows);
  rescale(y, 1 / reading_.scale);
  LossDuals duals{.x = center_, .shift = reading_.shift};
  if (!has_root()) {
    duals.listed_duals = std::move(y);
    return duals;
  }
  y.resize(root_.rows.size());
  flatten(y);
  if (loss_.takes_log) {  // the shift under which the duals keep their sum
    const View v = root_.offsets;
    Vector change = y;
    axpy(-1, v, change);
    duals.move_shift = dot(v, change) / (square(flatness_) * reading_.aggregate.value);
    axpy(duals.move_shift, v, y);
  }
  duals.move = root_.move_to(y);
  return duals;
}

}  // namespace subgrad
