// A vertex: n lines, each held at a value, with the inverse of their matrix.
#pragma once

#include "subgrad/kernels/rows.hpp"

namespace subgrad {

class Basis {
 public:
  // The lines are the variables at first.
  explicit Basis(size_t size) : size_(size), edges_(size * size), products_(size) {
    for (size_t j = 0; j < size; ++j) edges_[j * size + j] = 1;
  }

  // Each update of the inverse adds to its rounding, so after this many it is formed again.
  bool is_worn() const { return exchanges_ > 20 * size_; }

  // The move that raises line j by 1, and keeps the others.
  View edge(size_t j) const { return View(edges_).subspan(j * size_, size_); }

  // The product of each edge with the row.
  View products(Row row) {
    if (row.columns || row.values.empty()) {
      for (size_t j = 0; j < size_; ++j) products_[j] = dot(row, edge(j));
    } else {
      kernels().doubles.dots(edges_.data(), size_, size_, row.values.size(), row.values.data(),
                             products_.data(), nullptr);
    }
    return products_;
  }

  // The row takes the place of line j.
  void exchange(size_t j, Row row) {
    ++exchanges_;
    const View rates = products(row);
    rescale(own_edge(j), 1 / rates[j]);
    for (size_t k = 0; k < size_; ++k) {
      if (k != j && rates[k] != 0) axpy(-rates[k], edge(j), own_edge(k));
    }
  }

 private:
  Span own_edge(size_t j) { return Span(edges_).subspan(j * size_, size_); }

  size_t size_;
  size_t exchanges_ = 0;
  Vector edges_;
  Vector products_;
};

}  // namespace subgrad
