#include "subgrad/problem/row_screen.hpp"

namespace subgrad {

void RowScreen::refill(View reference, RowScan scan) {
  reference_.assign(reference.begin(), reference.end());
  reference_norm_ = norm(reference);
  near_ = std::move(scan.near);
  horizon_ = scan.horizon;
  panels_.clear();
  bytes_.clear();
  move_.resize(reference.size());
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

  double byte_error = 0;
  for (size_t j = 0; j < x.size(); ++j) {
    move_[j] = static_cast<float>(x[j] - reference_[j]);
    byte_error += std::abs(move_[j]);
  }
  // Half a unit in each entry, and the rounding of a sum of up to 127 units in single precision.
  byte_error *=
      0.5 + 512 * std::numeric_limits<float>::epsilon() * static_cast<double>(x.size() + 8);
  const double least = margin * (1 - 1e-6) - 2 * rounding(moved);
  std::array<float, kPanelRows> sums{};
  for (size_t p = 0; p * kPanelRows < count; ++p) {
    if (use_panels && p == panels_.size()) build_panel(p);
    const bool filtered = use_panels && panels_[p].far_side > range;
    work += kPanelRows;
    if (filtered) {
      const auto floor = static_cast<float>(least / panels_[p].unit - byte_error);
      for (size_t k = 0; k < kPanelRows; ++k) sums[k] = -panels_[p].distances[k] - floor;
      const std::int8_t* panel = &bytes_[p * kPanelRows * x.size()];
      if (!kernels().panel_reaches(panel, x.size(), move_.data(), sums.data())) continue;
    }
    for (size_t k = 0; k < std::min(kPanelRows, count - p * kPanelRows); ++k) {
      if (filtered && sums[k] < 0) continue;
      if (visit(near_[p * kPanelRows + k].index)) return true;
    }
  }
  return false;
}

void RowScreen::build_panel(size_t p) {
  const size_t n = reference_.size();
  const size_t count = std::min(kPanelRows, near_.size() - p * kPanelRows);
  Panel& panel = panels_.emplace_back();
  std::array<double, kPanelRows> distances{};
  distances.fill(kInfinity);
  row_copies_.clear();
  for (size_t k = 0; k < count; ++k)
    rows_.a.append_row(near_[p * kPanelRows + k].index, row_copies_);
  for (size_t k = 0; k < count; ++k) {
    const size_t i = near_[p * kPanelRows + k].index;
    const Span row = row_copies_.values(k);
    const double length = std::max(norm(row), std::numeric_limits<double>::min());
    const double product = dot(row, reference_);
    const double to_upper = (rows_.upper[i] - product) / length;
    const double to_lower = (product - rows_.lower[i]) / length;
    rescale(row, (to_upper <= to_lower ? 1 : -1) / length);
    distances[k] = std::min(to_upper, to_lower);
    panel.far_side = std::min(panel.far_side, std::max(to_upper, to_lower));
    panel.unit = std::max(panel.unit, max_abs(row) / 127);
  }
  panel.unit = std::max(panel.unit, 1e-9);
  bytes_.resize(bytes_.size() + kPanelRows * n);
  std::int8_t* bytes = &bytes_[p * kPanelRows * n];
  const double inverse = 1 / panel.unit;
  for (size_t k = 0; k < kPanelRows; ++k) {
    panel.distances[k] = static_cast<float>(clip(distances[k] * inverse, -1e35, 1e35));
    const View row = k < count ? row_copies_[k].values : View();
    // Rounds to the nearest: the cast cuts off a positive number.
    for (size_t j = 0; j < row.size(); ++j)
      bytes[j * kPanelRows + k] =
          static_cast<std::int8_t>(static_cast<int>(row[j] * inverse + 128.5) - 128);
  }
}

}  // namespace subgrad
