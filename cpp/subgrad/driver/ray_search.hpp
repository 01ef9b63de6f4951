// Looks for the certificate that a problem is unbounded.
#pragma once

#include <optional>

#include "subgrad/run/run.hpp"

namespace subgrad {

// One search for each run. With a ray in hand, all that is left to find is a feasible point.
class RaySearch {
 public:
  explicit RaySearch(Run& run) : run_(run) {}

  // Returns whether this call found a ray, and ends the run if it has a feasible point too. It
  // does not look twice, nor where there is a bound. `near` is a point that about meets the rows.
  bool look(View near);
  bool found() const { return ray_.has_value(); }
  // Ends the run if there is a ray and the best point is feasible. Returns whether it did.
  bool end_if_feasible() const { return ray_ && run_.end_unbounded(*ray_); }

 private:
  Run& run_;
  bool has_looked_ = false;
  std::optional<Ray> ray_;
};

}  // namespace subgrad
