// The limits of the variables, each from the domain or from a row with one entry.
#pragma once

#include "subgrad/proof/certificate.hpp"
#include "subgrad/rows/query.hpp"

namespace subgrad {

struct VariableLimits {
  static constexpr size_t kFromDomain = kAll;

  Vector lower;
  Vector upper;
  std::vector<size_t> lower_source;
  std::vector<size_t> upper_source;

  static VariableLimits of_domain(Vector lower, Vector upper);

  // Takes the row low <= entry * x_j <= high. It returns false for one that would cross the
  // variable's limits by more than rounding, which must stay a row for a proof of that to use.
  bool tighten(size_t j, double entry, double low, double high, size_t row);
  // The row whose limit takes up this slope of x_j in the certificate, if it is more than rounding.
  size_t source_for(size_t j, double slope, const Certificate& certificate) const;
  // Moves the certificate's tangent at x_j to where that variable's own curvature takes up its
  // slope.
  void use_curvature(size_t j, double curvature, double slope, double x,
                     Certificate& certificate) const;
};

}  // namespace subgrad
