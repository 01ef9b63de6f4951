// Exact screening. A row at distance s from a reference point cannot be violated until x has
// moved s from there, so only the rows nearer than |x - reference| need be read.
#pragma once

#include "subgrad/domains/domain.hpp"
#include "subgrad/rows/byte_panels.hpp"
#include "subgrad/rows/row_scan.hpp"

namespace subgrad {

// Rows picked from all over a matrix are not cached. At place k of a walk through the list, this
// asks for those that come next.
void prefetch_after(size_t k, std::span<const Ranked> list, const StoredRows& rows);

class RowScreen {
 public:
  // Lengths and distances are Euclidean, in the frame of the domain if one is given.
  RowScreen(const StoredRows& rows, const Domain* frame)
      : rows_(rows), frame_(frame), panels_(rows.a.columns) {}

  // Starts afresh from a complete scan at `reference`, whose rows may be in any order. Its
  // distances are to bounds that have been widened by `allowance`.
  void refill(View reference, RowScan scan, double allowance = 0);

  // Starts from the screen of the same matrix under other bounds, as far as that still holds.
  void inherit(const RowScreen& last);

  double distance(View x, View y);
  double moved(View x) { return distance(x, reference_); }
  // Whether the screen holds every row that x can violate by a distance of `margin` or more.
  bool covers(View x, double margin);

  // Calls `visit` on each row of the screen that x may violate so, nearest to the reference first,
  // until it returns true. Returns whether it did, and adds the number of rows read to `work`.
  bool search(View x, double margin, size_t& work, const std::function<bool(size_t row)>& visit);

 private:
  double rounding(double moved) const;
  void sort_more();
  void build_panel(size_t panel);

  const StoredRows& rows_;
  const Domain* frame_;
  Vector reference_;
  double reference_norm_ = 0;
  double allowance_ = 0;
  std::vector<Ranked> near_;
  size_t sorted_ = 0;  // the nearest so many are in order; few searches go deep
  double horizon_ = -kInfinity;
  double least_length_ = 0;
  Vector move_;  // the last that was measured

  // Dense rows are first tried in these, which are built on demand.
  BytePanels panels_;
  Vector far_sides_;  // for each panel, the least distance to a row's other bound
  Rows row_copy_;
};

}  // namespace subgrad
