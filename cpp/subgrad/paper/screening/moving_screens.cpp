#include "subgrad/paper/screening/moving_screens.hpp"

namespace subgrad {

MovingScreens& MovingScreens::of(Run& run) {
  std::shared_ptr<Screens>& screens = run.context().screens;
  if (!screens) screens = std::make_shared<MovingScreens>(run);
  return dynamic_cast<MovingScreens&>(*screens);
}

RowFinder& MovingScreens::finder_of(const StoredRows& rows) {
  return finders_.try_emplace(&rows, rows, run_.domain()).first->second;
}

bool MovingScreens::list_candidates(const StoredRows& rows, const Query& query,
                                    std::vector<size_t>& candidates) {
  return finder_of(rows).list_candidates(query.x, query.is_iterate, run_.context(), candidates);
}

std::vector<Ranked> MovingScreens::highest(const Matrix& a, Strided b, bool absolute,
                                           const Query& query,
                                           const std::function<std::vector<Ranked>()>& read_all) {
  PieceScreen& screen = pieces_.try_emplace(&a, a, b, absolute).first->second;
  const size_t count = std::max<size_t>(query.rows, 1);
  if (!screen.suits(count)) return read_all();
  std::vector<Ranked> top = screen.highest(query.x, count, run_.context());
  if (top.empty()) top = read_all();
  screen.remember(top);
  return top;
}

}  // namespace subgrad
