// What a sample of a loss's rows shows: a sketch of their leverage, and a whitening for their
// squares.
#pragma once

#include "subgrad/kernels/pivoted_cholesky.hpp"
#include "subgrad/master/coordinates.hpp"
#include "subgrad/rows/aggregate.hpp"
#include "subgrad/rows/cuts.hpp"

namespace subgrad {

// Under these, a row's squared length is about its leverage over the mean one. A row with a column
// or a direction that the sample lacks is very long, and so always near.
LeverageSketch choose_sketch(const Rows& sample, size_t n, Context& context);
// Puts a move from one solution to the next in place of the last direction. Where the noise varies
// with the data, or constraints hold the point, errors keep to a few directions that random ones
// miss.
void sketch_along(View move, const Rows& sample, LeverageSketch& sketch);
Vector length_squares(const LeverageSketch& sketch, const Rows& rows, size_t n);

// Whether every column keeps a fair share of its length beside those before it.
bool has_independent_columns(const Rows& sample, size_t n, Context& context);

// The squares of many rows as those of at most n: half the sum of (<row, x - center> + offset)^2.
struct AggregatedSquares {
  Rows rows;
  Vector offsets;
  Vector slope_left;  // of the rows' slope at the center, beyond rounding
  SquareRoot root;    // the rows after the whitening
  Vector whitening;

  // An x - center at which the rows have these residuals.
  Vector move_to(View residuals) const;
};

// Sums of squares lose twice the digits that nearly dependent columns have in common, so where the
// sample shows any, the rows are whitened before they are summed.
class SquaresAggregator {
 public:
  SquaresAggregator(const Rows& sample, size_t n, Context& context);

  const Vector& whitening() const { return whitening_; }
  AggregatedSquares factor(const Aggregate& aggregate, Context& context) const;

 private:
  Vector noise_of(View hessian, Vector& column_squares) const;

  size_t size_;
  Coordinates coordinates_;
  Vector whitening_;  // of slopes, row by row; empty if there is none
  Vector inverse_;
};

}  // namespace subgrad
