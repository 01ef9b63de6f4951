// A sum whose terms the caller computes all at once.
#pragma once

#include "subgrad/problem/functions/oracle.hpp"

namespace subgrad {

// All are empty on entry. A call fills `terms` and perhaps `payloads`, or else `outside`.
struct SumAnswer {
  Tangents terms;    // if a value is not finite, there may be no subgradients
  Vector payloads;   // of equal lengths, one after another
  Tangents outside;  // as for OracleCall
};

using OracleSumCall = std::function<void(View x, SumAnswer& answer)>;

// The options' error is that of each term.
FunctionPtr make_oracle_sum(OracleSumCall call, size_t terms, size_t size, OracleOptions options);

}  // namespace subgrad
