// A block of constraints. An instance serves one solve at a time, and may keep scratch space.
#pragma once

#include "subgrad/problem/function.hpp"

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
  // move shorter than `reach` within the room that Domain::room gives.
  double least_value = 0;
  double reach = 0;
  View room;
  const std::function<bool(const Member&)>& accept;
};

class Constraints {
 public:
  Constraints() = default;
  virtual ~Constraints() = default;
  Constraints(const Constraints&) = delete;
  Constraints& operator=(const Constraints&) = delete;

  // The number of multipliers; 0 where members are numbered as they turn up.
  virtual size_t size() const = 0;

  // Returns the worst violation at x, and appends the cuts that the query asks for.
  virtual Violation separate(const Query& query, Cuts& out, Context& context) = 0;

  // Offers violated members until one is accepted, and returns whether one was. A member of
  // infinite value comes with no subgradient.
  virtual bool find(const Search& search, Context& context) = 0;

  virtual Structure structure() const { return {}; }
};

using ConstraintsPtr = std::shared_ptr<Constraints>;

}  // namespace subgrad
