// The search of the paper's methods among stored rows, which reads only those that may qualify.
#pragma once

#include "subgrad/paper/screening/moving_screen.hpp"
#include "subgrad/paper/screening/row_margin.hpp"
#include "subgrad/problem/search.hpp"

namespace subgrad {

class RowFinder {
 public:
  // It serves searches in this domain, and must not be used once that is gone.
  RowFinder(const StoredRows& rows, const Domain& domain);

  // As Constraints::find.
  bool find(const Search& search, Context& context);
  // Lists the rows that x may violate, unless the caller should read them all. The screen follows
  // x if that is an iterate.
  bool list_candidates(View x, bool iterate, Context& context, std::vector<size_t>& candidates);

 private:
  bool find_unscreened(const Search& search, Context& context);
  bool offer(const Search& search, size_t i);
  Row copy_of(size_t i);

  const StoredRows& rows_;
  const Domain* frame_;  // null if the domain has none, or the rows are too sparse to be put in it
  MovingScreen screen_;
  RowMargin margin_;
  size_t violated_ = 0;  // of the rows that this search has read, and those that x meets
  size_t met_ = 0;
  Vector g_;
  Rows copy_;
};

}  // namespace subgrad
