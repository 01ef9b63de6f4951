#include "subgrad/kernels/pivoted_cholesky.hpp"

namespace subgrad {

Vector SquareRoot::take_weights(Span vector) const {
  Vector weights(rows.size());
  for (size_t k = 0; k < rows.size(); ++k) {
    weights[k] = vector[pivots[k]] / rows[k].values[pivots[k]];
    axpy(-weights[k], rows[k], vector);
  }
  return weights;
}

// Eigen's LDLT chooses its pivots before it updates them, so it does not reveal the rank.
SquareRoot pivoted_cholesky(View matrix, View noise, const std::function<void()>& poll) {
  const size_t n = noise.size();
  Vector left(n);
  for (size_t j = 0; j < n; ++j) left[j] = matrix[j * n + j];
  SquareRoot root;
  Vector row(n);
  Vector weights;
  for (size_t rank = 0; rank < n; ++rank) {
    poll();
    size_t pivot = n;
    double best = 1;
    for (size_t j = 0; j < n; ++j) {
      if (!(left[j] > best * noise[j])) continue;
      best = left[j] / noise[j];
      pivot = j;
    }
    if (pivot == n) break;
    for (size_t j = 0; j < n; ++j) row[j] = matrix[std::max(j, pivot) * n + std::min(j, pivot)];
    weights.resize(rank);
    for (size_t k = 0; k < rank; ++k) weights[k] = -root.rows[k].values[pivot];
    root.rows.add_transposed(weights, row);
    for (const size_t earlier : root.pivots) row[earlier] = 0;
    row[pivot] = left[pivot];
    rescale(row, 1 / std::sqrt(left[pivot]));
    for (size_t j = 0; j < n; ++j) left[j] -= square(row[j]);
    left[pivot] = 0;
    root.rows.add({row});
    root.pivots.push_back(pivot);
  }
  return root;
}

}  // namespace subgrad
