// A switching method's search for a constraint that is violated enough to step on.
#pragma once

#include <functional>

#include "subgrad/kernels/rows.hpp"

namespace subgrad {

// A violated member, as f_i(x) <= 0 of (6.1).
struct Member {
  std::int64_t index;
  double value;
  View g;
  double sign = 1;           // -1 where a lower limit is violated: g is then minus the row
  double width = kInfinity;  // from the lower limit to the upper
};

struct Search {
  View x;
  // A block may pass over a member whose value is below `least_value`, or whose cut is met after a
  // move shorter than `reach`, within what Domain::room and Domain::intervals allow.
  double least_value = 0;
  double reach = 0;
  View room;
  View lower;
  View upper;
  const std::function<bool(const Member&)>& accept;

  // Whether such a move lowers sign * <row, .> by `value`. It reads only the row's own columns,
  // where the method's test takes a step in all of them.
  bool within_reach(Row row, double sign, double value) const;
};

}  // namespace subgrad
