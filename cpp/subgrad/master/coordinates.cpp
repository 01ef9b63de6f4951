#include "subgrad/master/coordinates.hpp"

namespace subgrad {

Coordinates::Coordinates(Vector scales) : scales_(std::move(scales)) {}

Coordinates::Coordinates(Vector scales, std::vector<size_t> order, Cholesky factor)
    : scales_(std::move(scales)),
      order_(std::move(order)),
      whitening_(std::make_shared<Metric>(Vector(scales_.size(), 1), std::move(factor))),
      stretch_(scales_.size(), 1) {}

Coordinates Coordinates::stretched(View stretch) const {
  Coordinates result = *this;
  Vector& factors = whitened() ? result.stretch_ : result.scales_;
  for (size_t j = 0; j < stretch.size(); ++j) factors[j] *= stretch[j];
  return result;
}

bool Coordinates::resembles(const Coordinates& other) const {
  const auto alike = [](double a, double b) { return a <= 2 * b && b <= 2 * a; };
  return !whitened() && !other.whitened() && std::ranges::equal(scales_, other.scales_, alike);
}

Vector Coordinates::reordered(const Vector& values) const {
  Vector result = values;
  for (size_t k = 0; k < order_.size(); ++k) result[k] = values[order_[k]];
  return result;
}

Vector Coordinates::of_move(View move) const {
  Vector z(scales_.size());
  for (size_t j = 0; j < move.size(); ++j) z[j] = move[j] * scales_[j];
  if (!whitened()) return z;
  z = reordered(z);
  whitening_->apply(z);
  for (size_t j = 0; j < z.size(); ++j) z[j] *= stretch_[j];
  return z;
}

Vector Coordinates::move_of(View z) const {
  Vector move(z.begin(), z.end());
  if (whitened()) {
    for (size_t j = 0; j < z.size(); ++j) move[j] /= stretch_[j];
    whitening_->undo(move);
    const Vector ordered = move;
    for (size_t k = 0; k < order_.size(); ++k) move[order_[k]] = ordered[k];
  }
  for (size_t j = 0; j < z.size(); ++j) move[j] /= scales_[j];
  return move;
}

Vector Coordinates::of_slope(Row slope) const {
  Vector g(scales_.size());
  for (size_t k = 0; k < slope.values.size(); ++k)
    g[slope.column(k)] = slope.values[k] / scales_[slope.column(k)];
  if (!whitened()) return g;
  g = reordered(g);
  whitening_->apply_to_slope(g);
  for (size_t j = 0; j < g.size(); ++j) g[j] /= stretch_[j];
  return g;
}

void Coordinates::append_row(Row row, View tail, size_t tail_start, Rows& out) const {
  const auto scaled_tail = [&](size_t k) {
    return tail[k] / scales_[tail_start + k] / (whitened() ? stretch_[tail_start + k] : 1);
  };
  // From a third on, the zeros cost less than the indices.
  const size_t count = row.values.size() + tail.size();
  const bool is_sparse = 3 * count <= scales_.size() || (row.columns && count < kShortVector);
  if (!whitened() && is_sparse && (row.columns || row.values.empty() || !tail.empty())) {
    for (size_t k = 0; k < row.values.size(); ++k)
      out.push(row.column(k), row.values[k] / scales_[row.column(k)]);
    for (size_t k = 0; k < tail.size(); ++k) out.push(tail_start + k, scaled_tail(k));
    out.close();
    return;
  }
  // Rows of one length are multiplied fastest.
  const bool is_short = is_sparse && !whitened();
  const Span entries = out.add_dense(is_short ? row.values.size() : scales_.size());
  if (whitened()) {
    assign(of_slope(row), entries);
  } else {
    for (size_t k = 0; k < row.values.size() && row.columns; ++k)
      entries[row.columns[k]] = row.values[k] / scales_[row.columns[k]];
    for (size_t j = 0; j < row.values.size() && !row.columns; ++j)
      entries[j] = row.values[j] / scales_[j];
  }
  for (size_t k = 0; k < tail.size(); ++k) entries[tail_start + k] = scaled_tail(k);
}

double Coordinates::length_of(Row slope) const {
  if (whitened() || !slope.columns) return norm(of_slope(slope));
  Vector entries(slope.values.size());
  for (size_t k = 0; k < entries.size(); ++k)
    entries[k] = slope.values[k] / scales_[slope.columns[k]];
  return norm(entries);
}

}  // namespace subgrad
