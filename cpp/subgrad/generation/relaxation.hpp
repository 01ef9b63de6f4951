// The relaxation that constraint generation solves: some of the stored rows, and a lower model of
// each loss. It may outlive a solve.
#pragma once

#include <optional>

#include "subgrad/generation/column_pricer.hpp"
#include "subgrad/generation/losses.hpp"
#include "subgrad/generation/row_reader.hpp"

namespace subgrad {

struct Relaxation {
  Master master;
  RowReader reader;
  Losses losses;
  ColumnPricer pricer{master};

  // Empty unless all of the problem's structure is explicit: a linear, quadratic or cone program,
  // or one with losses.
  static std::optional<Objective> objective_of(const Run& run);
  Relaxation(Run& run, Objective objective);

  // Scales and whitens by the rows so far, and by the objective's gradient at the lifted point.
  Coordinates choose_coordinates(Run& run, View lifted, View origin);
  // Whether the pool has so many sparse rows that they would fill a barrier's factors in, and each
  // variable had better take only its worst.
  bool is_flooded() const;
  // Columns on which no proof from the present coordinates can be trusted, or none.
  std::vector<size_t> unresolved_columns(Context& context) const;
};

}  // namespace subgrad
