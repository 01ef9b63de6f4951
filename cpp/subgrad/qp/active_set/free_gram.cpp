#include "subgrad/qp/active_set/free_gram.hpp"

namespace subgrad {
namespace {

// The rows have length 1, and each update leaves its rounding.
constexpr double kGramNoise = 1e-14;

}  // namespace

size_t FreeGram::update(View pulled) {
  const size_t n = pulled.size();
  Vector is_free(n);
  for (size_t j = 0; j < n; ++j)
    is_free[j] = std::min(pulled[j] - polyhedron_.lower[j], polyhedron_.upper[j] - pulled[j]) > 0;
  std::vector<size_t> changed;
  for (size_t j = 0; j < is_free_.size(); ++j) {
    if (is_free[j] != is_free_[j]) changed.push_back(j);
  }
  is_free_ = std::move(is_free);
  if (!changed.empty()) update_variables(changed);
  for (size_t i = triangle_.size(); i < polyhedron_.rows.size(); ++i) {
    Vector free_part(n);
    axpy(1, polyhedron_.rows[i], free_part);
    for (size_t j = 0; j < n; ++j) free_part[j] *= is_free_[j];
    polyhedron_.rows.multiply(0, free_part, triangle_.emplace_back(i + 1));
  }
  return changed.size();
}

// Adds the outer products of the columns that have joined F, and takes off those that have left.
void FreeGram::update_variables(const std::vector<size_t>& changed) {
  Rows columns;
  Vector dense;
  Vector signed_entries(changed.size());
  Vector products;
  for (size_t i = 0; i < triangle_.size(); ++i) {
    Row row = polyhedron_.rows[i];
    if (row.columns) {
      dense.assign(is_free_.size(), 0);
      axpy(1, row, dense);
      row = {dense};
    }
    const Span entries = columns.add_dense(changed.size());
    for (size_t k = 0; k < changed.size(); ++k) {
      entries[k] = changed[k] < row.values.size() ? row.values[changed[k]] : 0;
      signed_entries[k] = (2 * is_free_[changed[k]] - 1) * entries[k];
    }
    products.resize(i + 1);
    columns.multiply(0, signed_entries, products);
    axpy(1, products, triangle_[i]);
  }
}

void FreeGram::keep(const std::vector<bool>& wanted) {
  const std::vector<bool> known(wanted.begin(), wanted.begin() + std::ssize(triangle_));
  for (Vector& row : triangle_) {
    row.resize(known.size());
    keep_items(row, known);
  }
  keep_items(triangle_, known);
  for (size_t i = 0; i < triangle_.size(); ++i) triangle_[i].resize(i + 1);
}

Rows FreeGram::reduced_rows(const std::function<void()>& poll) const {
  const size_t count = triangle_.size();
  Vector square(count * count);
  for (size_t i = 0; i < count; ++i) assign(triangle_[i], Span(square).subspan(i * count));
  return pivoted_cholesky(square, Vector(count, kGramNoise), poll).rows.dense_columns(count);
}

}  // namespace subgrad
