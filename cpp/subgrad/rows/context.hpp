// What a solve lends to the functions and constraints that it evaluates.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <string_view>

#include "subgrad/kernels/thread_team.hpp"

namespace subgrad {

// The names are string literals.
using Counts = std::map<std::string_view, std::int64_t>;

enum class Solver : std::uint8_t { kAny, kActiveSet, kSimplex, kCoordinateAscent, kInteriorPoint };

struct Context {
  explicit Context(std::size_t threads) : team(threads) {}

  ThreadTeam team;
  // Throws to end the run. Long loops call it, on the solve's own thread only.
  std::function<void()> poll = [] {};
  // The run has ended and is checking its last point.
  bool finishing = false;
  // Stored rows read by complete passes.
  std::uint64_t rows_passed = 0;
  // For people and tests: what has run, and how often.
  Counts counts;
  // For tests: the solver to use wherever it can take the program.
  Solver forced_solver = Solver::kAny;
};

}  // namespace subgrad
