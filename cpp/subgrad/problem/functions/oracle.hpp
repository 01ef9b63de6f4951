// A function that the caller computes.
#pragma once

#include <string>

#include "subgrad/problem/function.hpp"

namespace subgrad {

// Values, each with its subgradient.
struct Tangents {
  Vector values;
  Rows subgradients;

  void clear() {
    values.clear();
    subgradients.clear();
  }
};

// Returns f(x), writes a subgradient and may set the payload. Outside f's domain it may instead
// give violations and their subgradients to `outside`, which is empty on entry.
using OracleCall = std::function<double(View x, Span g, PayloadPtr& payload, Tangents& outside)>;

struct OracleOptions {
  std::string name = "the oracle";  // for error messages
  bool negate = false;              // the function is minus what the call computes
  double error = 0;                 // as in Structure
};

FunctionPtr make_oracle(OracleCall call, OracleOptions options = {});

// Squares of anything larger overflow.
inline constexpr double kLargestAnswer = 1e140;

inline bool is_ordinary_answer(double value, Row g) {
  return std::abs(value) < kLargestAnswer && dot(g.values, g.values) < square(kLargestAnswer);
}

// Throws std::invalid_argument, saying where, if an oracle's answer holds a NaN or the value is
// minus infinity. Returns infinity if the value or the slope is infinite, and otherwise the value.
double checked_answer(double value, Row g, const std::string& name, std::int64_t call);

// Checks the feasibility cuts that an oracle has returned at x, and gives them to the context.
void report_outside(View x, const Tangents& outside, const std::string& name, std::int64_t call,
                    Context& context);

}  // namespace subgrad
