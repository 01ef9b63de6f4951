// Exact screening of the pieces of a maximum. Those that were highest lately give a level, and a
// piece above it is a violated row.
#pragma once

#include <optional>

#include "subgrad/paper/screening/moving_screen.hpp"

namespace subgrad {

// The pieces are numbered as for Screens::highest.
class PieceScreen {
 public:
  PieceScreen(const Matrix& a, Strided b, bool absolute);

  // Whether screening for so many pieces is likely to beat reading them all.
  bool suits(size_t count) const;
  // The highest pieces in order, keyed by minus their value; or none, and the caller reads all.
  std::vector<Ranked> highest(View x, size_t count, Context& context);
  // The caller reports every outcome here.
  void remember(const std::vector<Ranked>& pieces);

 private:
  void offer(size_t row, View x, Selection& selection) const;
  void follow(double level, Context& context);

  // No piece is above t where point_ meets these rows with an allowance of t.
  StoredRows rows_;
  bool absolute_;
  MovingScreen screen_;
  Vector point_;  // x, or -x for a plain maximum, whose constants are then lower bounds
  std::vector<size_t> recent_;         // rows, the latest first
  std::vector<size_t> known_;          // the same, sorted
  double lowest_ = kInfinity;          // the lowest level since the screen last moved
  std::optional<double> last_lowest_;  // the same, before that move
};

}  // namespace subgrad
