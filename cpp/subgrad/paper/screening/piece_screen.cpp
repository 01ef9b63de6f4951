#include "subgrad/paper/screening/piece_screen.hpp"

namespace subgrad {
namespace {

// Rows remembered beyond those asked for: a step lowers the highest piece, so one would not do.
constexpr size_t kSpareRecentRows = 12;
// Below this many rows for each one remembered, a pass is about as fast.
constexpr size_t kLeastRowsPerRecent = 64;

}  // namespace

PieceScreen::PieceScreen(const Matrix& a, Strided b, bool absolute)
    : rows_{a, b, absolute ? b : repeated(kInfinity)}, absolute_(absolute), screen_(rows_) {}

bool PieceScreen::suits(size_t count) const {
  return count + kSpareRecentRows <= rows_.a.rows / kLeastRowsPerRecent;
}

std::vector<Ranked> PieceScreen::highest(View x, size_t count, Context& context) {
  Selection top(count);
  for (const size_t row : recent_) offer(row, x, top);
  const std::vector<Ranked> first = top.take_sorted();
  if (first.size() < count || !std::isfinite(first.back().key) || !all_finite(x)) return {};
  const double level = -first.back().key;
  point_.assign(x.begin(), x.end());
  if (!absolute_) rescale(point_, -1);
  follow(level, context);

  top = Selection(count);
  for (const Ranked& piece : first) top.offer(piece.key, piece.index);
  const auto visit = [&](size_t row) {
    if (!std::ranges::binary_search(known_, row)) offer(row, x, top);
    return false;
  };
  const double above = level - screen_.allowance() - 4 * kEpsilon * std::abs(level);
  const double margin = above > 0 && screen_.longest_row() > 0 ? above / screen_.longest_row() : 0;
  if (screen_.search(point_, margin, context, std::cref(visit)) == MovingScreen::Result::kComplete)
    return top.take_sorted();
  screen_.note_rows_read(rows_.a.rows);
  return {};
}

// The screen's own level must stay below every level that is searched for. It is set twice as far
// below the lowest as that has lately moved, so a long descent moves the screen only a few times.
void PieceScreen::follow(double level, Context& context) {
  lowest_ = std::min(lowest_, level);
  if (!last_lowest_) last_lowest_ = level;
  const bool undercut = screen_.filled() && level < screen_.allowance();
  if (!screen_.follow(point_) && !undercut) return;
  screen_.move(lowest_ - 2 * std::abs(*last_lowest_ - lowest_), context);
  last_lowest_ = lowest_;
  lowest_ = kInfinity;
}

void PieceScreen::offer(size_t row, View x, Selection& selection) const {
  double product = 0;
  rows_.a.multiply(row, x, {&product, 1});
  const double value = absolute_ ? product - rows_.lower[row] : product + rows_.lower[row];
  selection.offer(-value, 2 * row);
  if (absolute_) selection.offer(value, 2 * row + 1);
}

void PieceScreen::remember(const std::vector<Ranked>& pieces) {
  const std::vector<size_t> older = std::move(recent_);
  recent_.clear();
  known_.clear();
  const auto add = [&](size_t row) {
    const auto place = std::ranges::lower_bound(known_, row);
    if (place != known_.end() && *place == row) return;
    known_.insert(place, row);
    recent_.push_back(row);
  };
  for (const Ranked& piece : pieces) add(piece.index / 2);
  for (size_t k = 0; k < older.size() && recent_.size() < pieces.size() + kSpareRecentRows; ++k)
    add(older[k]);
}

}  // namespace subgrad
