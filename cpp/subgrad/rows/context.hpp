// What a solve lends to the functions and constraints that it evaluates.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <span>
#include <string_view>
#include <vector>

#include "subgrad/kernels/thread_team.hpp"

namespace subgrad {

// The names are string literals.
using Counts = std::map<std::string_view, std::int64_t>;

enum class Solver : std::uint8_t { kActiveSet, kSimplex, kCoordinateAscent };

// QP solvers that compete by their estimated work, with each other and with the interior-point
// method.
struct SolverTier {
  std::vector<Solver> solvers{Solver::kActiveSet, Solver::kSimplex, Solver::kCoordinateAscent};
  // They may always spend this many nanoseconds. Below a millisecond, no choice is worth its cost.
  double least_budget = 1e6;
};

struct Context;
struct Query;
struct Cuts;
class Screens;

// A pass that one solve asks for, and that may serve others too.
struct SharedPass {
  const void* rows;  // the same for all who mean the same rows
  const Query& query;
  void* answer;  // of a type that only `serve` knows
  // Answers all of these, which differ only in x and in the rows to return, in one pass.
  std::function<void(std::span<const SharedPass* const>, Context&)> serve;
};

struct Context {
  explicit Context(std::size_t threads) : team(threads) {}

  ThreadTeam team;
  // Throws to end the run. Long loops call it, on the solve's own thread only.
  std::function<void()> poll = [] {};
  // Gets the feasibility cuts of an oracle that was called outside its domain.
  std::function<void(const Cuts&)> take_feasibility_cuts = [](const Cuts&) {};
  // Of the run.
  double tol = 0;
  // The run has ended and is checking its last point.
  bool finishing = false;
  // More solves will follow, so a pass should leave a screen behind.
  bool is_repeated = false;
  // The problem is a model of another, which will want the duals of its certificates.
  bool keeps_duals = false;
  // Set in a batch. It returns once the pass has been served.
  std::function<void(const SharedPass&)> share_pass;
  // Set by the paper's methods.
  std::shared_ptr<Screens> screens;
  // Stored rows read by complete passes.
  std::uint64_t rows_passed = 0;
  // For people and tests: what has run, and how often.
  Counts counts;
  // The first tier that can take a program gets it. With none, the interior-point method does.
  std::vector<SolverTier> solver_order{SolverTier{}};
};

}  // namespace subgrad
