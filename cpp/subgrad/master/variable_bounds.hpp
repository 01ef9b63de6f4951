// The bounds of the variables, each from the domain or from a row with one entry.
#pragma once

#include "subgrad/domains/domain.hpp"
#include "subgrad/rows/query.hpp"

namespace subgrad {

struct VariableBounds {
  static constexpr size_t kFromDomain = kAll;

  Vector lower;
  Vector upper;
  std::vector<size_t> lower_source;
  std::vector<size_t> upper_source;

  static VariableBounds of(const Domain& domain);

  // Takes the row low <= entry * x_j <= high. It returns false for one that would cross the
  // variable's bounds by more than rounding, which must stay a row for a certificate of that to
  // use.
  bool tighten(size_t j, double entry, double low, double high, size_t row);
  // Whether any bound comes from a row.
  bool has_rows() const;
};

// Whether those bounds are all of the domain.
bool is_box(const Domain& domain);

}  // namespace subgrad
