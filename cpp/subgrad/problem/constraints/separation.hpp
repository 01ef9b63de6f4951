// An unstored, possibly infinite, family of constraints that the caller searches.
#pragma once

#include "subgrad/problem/constraints.hpp"
#include "subgrad/problem/functions/oracle.hpp"

namespace subgrad {

// The members that one search returned.
struct Separated : Tangents {
  std::vector<std::int64_t> members;  // numbered from 0 by the caller, as they turn up
};

// Fills `found`, which is empty on entry. One of its cuts must be violated unless x is feasible.
using SeparationCall = std::function<void(View x, Separated& found)>;

ConstraintsPtr make_separation(SeparationCall call, std::string name);

}  // namespace subgrad
