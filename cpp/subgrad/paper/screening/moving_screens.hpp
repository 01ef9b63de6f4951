// The screens of one run of the paper's methods, one for each stored matrix.
#pragma once

#include <map>

#include "subgrad/paper/screening/piece_screen.hpp"
#include "subgrad/paper/screening/row_finder.hpp"
#include "subgrad/rows/screens.hpp"
#include "subgrad/run/run.hpp"

namespace subgrad {

class MovingScreens final : public Screens {
 public:
  // Those of the run, which from now on serve all its passes.
  static MovingScreens& of(Run& run);
  explicit MovingScreens(Run& run) : run_(run) {}

  RowFinder& finder_of(const StoredRows& rows);
  bool list_candidates(const StoredRows& rows, const Query& query,
                       std::vector<size_t>& candidates) override;
  std::vector<Ranked> highest(const Matrix& a, Strided b, bool absolute, const Query& query,
                              const std::function<std::vector<Ranked>()>& read_all) override;

 private:
  Run& run_;
  std::map<const StoredRows*, RowFinder> finders_;
  std::map<const Matrix*, PieceScreen> pieces_;
};

}  // namespace subgrad
