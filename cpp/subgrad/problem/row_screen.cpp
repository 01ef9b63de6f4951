#include "subgrad/problem/row_screen.hpp"

#include <array>

namespace subgrad {

void RowScreen::refill(View reference, RowScan scan) {
  reference_.assign(reference.begin(), reference.end());
  reference_norm_ = norm(reference);
  near_ = std::move(scan.near);
  horizon_ = scan.horizon;
  panels_.clear();
  far_side_.clear();
  move_.assign(reference.size() + 1, 1);
}

// A bound on the error of a distance computed in double precision.
double RowScreen::rounding(double moved) const {
  return kEpsilon * static_cast<double>(reference_.size() + 8) * (reference_norm_ + moved);
}

double RowScreen::reach(View x, double margin) const {
  if (reference_.empty()) return kInfinity;
  const double moved = std::sqrt(squared_distance(x, reference_));
  return moved + 2 * rounding(moved) - margin;
}

bool RowScreen::search(View x, double margin, size_t& work,
                       const std::function<bool(size_t)>& visit) {
  const double range = reach(x, margin);
  const auto within = [range](const Ranked& row) { return row.key <= range; };
  const size_t count = std::ranges::partition_point(near_, within) - near_.begin();
  const double moved = range + margin;
  const bool use_panels = !rows_.a.sparse() && moved > 1e-20 && moved < 1e20;
  if (count == 0) return false;

  for (size_t j = 0; j < x.size(); ++j) move_[j] = static_cast<float>(x[j] - reference_[j]);
  const double single_error = std::numeric_limits<float>::epsilon() *
                              static_cast<double>(x.size() + 8) * (2 * moved + margin);
  const auto floor = static_cast<float>(margin - single_error - 2 * rounding(moved));
  std::array<float, kPanelRows> products{};
  for (size_t panel = 0; panel * kPanelRows < count; ++panel) {
    if (use_panels && panel == far_side_.size()) build_panel(panel);
    const bool filtered = use_panels && far_side_[panel] > range;
    work += kPanelRows;
    if (filtered && !kernels().panel_reaches(&panels_[panel * kPanelRows * move_.size()],
                                             move_.size(), move_.data(), floor, products.data())) {
      continue;
    }
    for (size_t k = 0; k < std::min(kPanelRows, count - panel * kPanelRows); ++k) {
      if (filtered && products[k] < floor) continue;
      if (visit(near_[panel * kPanelRows + k].index)) return true;
    }
  }
  return false;
}

void RowScreen::build_panel(size_t panel) {
  const size_t n = reference_.size();
  panels_.resize(panels_.size() + kPanelRows * (n + 1));
  float* entries = &panels_[panel * kPanelRows * (n + 1)];
  std::fill_n(entries + n * kPanelRows, kPanelRows, -std::numeric_limits<float>::max());
  double far_side = kInfinity;
  for (size_t k = 0; k < std::min(kPanelRows, near_.size() - panel * kPanelRows); ++k) {
    const size_t i = near_[panel * kPanelRows + k].index;
    row_copy_.clear();
    rows_.a.append_row(i, row_copy_);
    const View row = row_copy_[0].values;
    const double length = std::max(norm(row), std::numeric_limits<double>::min());
    const double product = dot(row, reference_);
    const double to_upper = (rows_.upper[i] - product) / length;
    const double to_lower = (product - rows_.lower[i]) / length;
    const double factor = (to_upper <= to_lower ? 1 : -1) / length;
    for (size_t j = 0; j < n; ++j)
      entries[j * kPanelRows + k] = static_cast<float>(factor * row[j]);
    entries[n * kPanelRows + k] =
        static_cast<float>(clip(-std::min(to_upper, to_lower), -1e30, 1e30));
    far_side = std::min(far_side, std::max(to_upper, to_lower));
  }
  far_side_.push_back(far_side);
}

}  // namespace subgrad
