// One read of a stored matrix at a point, in tiles, on the solve's threads.
#pragma once

#include "subgrad/kernels/matrix.hpp"
#include "subgrad/rows/context.hpp"

namespace subgrad {

inline constexpr size_t kTileRows = 1024;

struct Tile {
  size_t first;   // row
  Span products;  // <row, x>, which the visitor may overwrite
  View squares;   // |row|^2, if asked for
  size_t task;
  size_t worker;
};

struct Pass {
  const Matrix& matrix;
  // Computing the norms also checks that the entries are finite.
  bool squares = true;
  // Below 1, reads short runs of rows from all over the matrix.
  double fraction = 1;
  size_t most_tasks = 1024;

  // Depends on the matrix alone, so sums by task are the same on any number of threads.
  size_t tasks() const;
  // An upper bound on Tile::worker.
  size_t workers(Context& context) const { return tasks() > 1 ? context.team.size() : 1; }

  // A task's tiles are visited in order, by one worker.
  void run(View x, Context& context, const std::function<void(const Tile&)>& visit) const;
};

}  // namespace subgrad
