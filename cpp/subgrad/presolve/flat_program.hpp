// A linear, quadratic or cone program as a modelling tool emits it. It only views its rows, so a
// variant is cheap to make.
#pragma once

#include <array>
#include <cstdint>

#include "subgrad/master/variable_bounds.hpp"
#include "subgrad/problem/problem.hpp"

namespace subgrad {

struct FlatProgram {
  // The most rows that a variable can be in and still be eliminated: two that make it a maximum,
  // and one that puts a loss on it.
  static constexpr size_t kShortColumn = 3;

  // All rows are sparse. One that was relaxed, or became its variable's bound, is free. A square is
  // a loss row, and a cap's row has what is left once its losses have been taken out.
  std::vector<Row> rows;
  std::vector<RowInfo> info;
  const Cuts* given = nullptr;  // with all cones, and the bounds that free rows had
  VariableBounds bounds;
  // For each variable: the number of rows that it is in, and the first of them.
  std::vector<size_t> counts;
  std::vector<std::array<size_t, kShortColumn>> first_rows;

  double offset = 0;
  Vector cost;
  Vector curvature;           // the Hessian's diagonal
  std::vector<bool> coupled;  // whether the Hessian ties it to others, or its curvature is negative
  std::vector<Owner> owners;  // whose those costs are: the objective's, or the cap's of this number
  Structure objective;        // for the Hessian's rows of coupled variables, and the concavity

  size_t size() const { return cost.size(); }
  std::span<const Column> columns(size_t i) const {
    return {rows[i].columns, rows[i].values.size()};
  }
  double entry(size_t i, size_t j) const { return rows[i].at(j); }
  bool is_free(size_t j) const {
    return std::isinf(bounds.lower[j]) && std::isinf(bounds.upper[j]);
  }
  bool is_linear_in(size_t j) const { return curvature[j] == 0 && !coupled[j]; }
  bool is_costless(size_t j) const { return cost[j] == 0 && is_linear_in(j); }
  bool has_cones() const;
  // Sets `counts` and `first_rows`, once the rows are in place.
  void count_columns();
};

// The given rows must outlive it.
FlatProgram flatten(const Problem& problem, const Cuts& given, Context& context);

}  // namespace subgrad
