// A switching method's search for a constraint that is violated enough to step on.
#pragma once

#include <functional>

#include "subgrad/kernels/rows.hpp"
#include "subgrad/rows/payload.hpp"

namespace subgrad {

// A violated member, as f_i(x) <= 0 of (6.1).
struct Member {
  std::int64_t index;
  double value;
  View g;
  double sign = 1;           // -1 where a lower limit is violated: g is then minus the row
  double width = kInfinity;  // from the lower limit to the upper
  PayloadPtr payload{};
};

class Reach;

struct Search {
  View x;
  // A block may pass over a member whose value is below `least_value`, which is the same in all of
  // a run's searches, or whose cut lies within the reach.
  double least_value = 0;
  Reach& reach;
  const std::function<bool(const Member&)>& accept;
};

}  // namespace subgrad
