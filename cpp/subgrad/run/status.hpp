#pragma once

#include <cstdint>
#include <exception>

namespace subgrad {

enum class Status : std::uint8_t {
  kOptimal,         // the gap and the violation are proved to be within `tol`
  kInfeasible,      // Result::multipliers prove it
  kUnbounded,       // x is feasible, and Result::ray proves it
  kIterationLimit,  // this and the rest return the best point, and a valid bound
  kTimeLimit,
  kStopped,  // by the callback
  kStalled,
  kInterrupted,
};

// Thrown from deep within a run, to end it with its best point.
struct Halt : std::exception {
  explicit Halt(Status why) : status(why) {}

  Status status;
};

}  // namespace subgrad
