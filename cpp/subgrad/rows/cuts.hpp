// Linear inequalities that the problem implies. Stored rows and linearisations are both cuts.
#pragma once

#include <vector>

#include "subgrad/cones/cone_kind.hpp"
#include "subgrad/rows/row_info.hpp"

namespace subgrad {

// The cut of a convex function with this value and subgradient at x, lowered by its rounding.
// `terms` is the size of what the value was summed from, where that may exceed it.
RowInfo linearization(View x, double value, Row g, double terms = 0);
inline RowInfo linearization(View x, double value, View g, double terms = 0) {
  return linearization(x, value, Row{g}, terms);
}

// Rows that follow each other and count as one: a cone, or a single row.
struct Block {
  size_t first;
  size_t size;
  ConeKind kind{};

  size_t end() const { return first + size; }
  Block heads() const { return {first, kind->heads()}; }
  Block tail() const { return {heads().end(), size - heads().size}; }
  Span of(Span all) const { return all.subspan(first, size); }
  Span of(Vector& all) const { return of(Span(all)); }
  View of(const Vector& all) const { return View(all).subspan(first, size); }
};

struct Cuts {
  Rows rows;
  std::vector<RowInfo> info;
  std::vector<Block> cones{};  // in order

  size_t size() const { return info.size(); }
  // A function's cut at x, and the highest of those from `first` on.
  double height(size_t i, View x) const { return dot(rows[i], x) - info[i].upper; }
  size_t highest(size_t first, View x) const;
  // The cone that row i is in, or else that row.
  Block block_of(size_t i) const { return info[i].is_cone() ? cone_of(i) : Block{i, 1}; }
  Block cone_of(size_t i) const;
  // Whether the row is under the norm of a cone. Such a row has no multiplier of its own.
  bool is_tail(size_t i) const { return info[i].is_cone() && i >= cone_of(i).tail().first; }

  // Makes the rows from `first` on a cone.
  void close_cone(size_t first, const ConeKind& kind = {});
  // The same, unless one of its first two heads is always zero. Such a cone has no inside, and a
  // barrier would meet it only to the root of its accuracy, so its rows stay linear ones.
  void close_cone_if_solid(size_t first, const ConeKind& kind);
  // A cone's violation at x, beyond rounding.
  // The rows are first divided by their `lengths`, if any are given.
  double excess(const Block& block, View x, View lengths = {}) const;
  void append(const Cuts& other, const Block& block);
  void append(const Cuts& other);
  // If these are the first, it copies nothing.
  void append(Cuts&& other);
  RowInfo& add(Row row, RowInfo cut);
  // Stores g sparsely if it is mostly zeros.
  RowInfo& add_linearization(View x, double value, Row g, double terms = 0);
  void reserve_more(size_t count, size_t length);
  // A cone must be wanted whole, or not at all.
  void keep(const std::vector<bool>& wanted);
  void clear();
};

}  // namespace subgrad
