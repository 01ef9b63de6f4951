#include "subgrad/rows/row_screen.hpp"

#include <bit>

#include "subgrad/kernels/memory.hpp"

namespace subgrad {
namespace {

void prefetch_items(const void* items, size_t item_bytes, size_t begin, size_t end) {
  prefetch(
      std::span(static_cast<const char*>(items) + begin * item_bytes, (end - begin) * item_bytes));
}

template <class Index>
void prefetch_sparse_row(const Matrix& a, size_t entry_bytes, size_t i) {
  const auto* starts = static_cast<const Index*>(a.starts);
  prefetch_items(a.values, entry_bytes, starts[i], starts[i + 1]);
  prefetch_items(a.indices, sizeof(Index), starts[i], starts[i + 1]);
}

}  // namespace

// A sparse row's place must be read before its entries can be asked for.
void prefetch_after(size_t k, std::span<const Ranked> list, const StoredRows& rows) {
  if (k + 2 * kRowsAhead >= list.size()) return;
  const Matrix& a = rows.a;
  const size_t next = list[k + kRowsAhead].index;
  const size_t later = list[k + 2 * kRowsAhead].index;
  const size_t entry_bytes = a.single_precision ? sizeof(float) : sizeof(double);
  for (const Strided bounds : {rows.lower, rows.upper}) prefetch(View(bounds.from(later).data, 1));
  if (a.layout == Matrix::Layout::kRowMajor) {
    prefetch_items(a.values, entry_bytes, next * a.stride, next * a.stride + a.columns);
  } else if (a.sparse()) {
    prefetch_items(a.starts, a.wide_indices ? sizeof(std::int64_t) : sizeof(std::int32_t), later,
                   later + 2);
    (a.wide_indices ? prefetch_sparse_row<std::int64_t>
                    : prefetch_sparse_row<std::int32_t>)(a, entry_bytes, next);
  }
}

void RowScreen::refill(View reference, RowScan scan, double allowance) {
  reference_.assign(reference.begin(), reference.end());
  move_ = reference_;
  if (frame_) frame_->frame_move(move_);
  reference_norm_ = norm(move_);
  allowance_ = allowance;
  near_ = std::move(scan.near);
  sorted_ = std::is_sorted(near_.begin(), near_.end()) ? near_.size() : 0;
  horizon_ = scan.horizon;
  least_length_ = scan.least_length;
  panels_.clear();
  far_sides_.clear();
}

// A bound that has come in by d takes d / |a| off its row's distance. A few such rows are put
// first. For many, all distances are lowered.
void RowScreen::inherit(const RowScreen& last) {
  if (last.reference_.empty()) return;
  const size_t few = std::min(last.near_.size(), rows_.a.rows / 32) / 8;
  const bool has_same_bounds =
      rows_.lower.data == last.rows_.lower.data && rows_.upper.data == last.rows_.upper.data;
  std::vector<Ranked> tightened;
  double most = 0;
  for (size_t i = 0; i < rows_.a.rows && !has_same_bounds; ++i) {
    const double raised =
        rows_.lower[i] > last.rows_.lower[i] ? rows_.lower[i] - last.rows_.lower[i] : 0;
    const double lowered =
        rows_.upper[i] < last.rows_.upper[i] ? last.rows_.upper[i] - rows_.upper[i] : 0;
    if (raised + lowered == 0) continue;
    most = std::max({most, raised, lowered});
    if (tightened.size() <= few) tightened.push_back({-kInfinity, i});
  }
  RowScan scan{{}, last.near_, last.horizon_, last.least_length_};
  if (tightened.size() <= few && scan.near.size() <= rows_.a.rows / 4) {
    scan.near.insert(scan.near.begin(), tightened.begin(), tightened.end());
  } else if (most > 0) {
    const double shift = most / last.least_length_ * (1 + kRoundingShare);
    if (!(shift < scan.horizon)) return;
    for (Ranked& row : scan.near) row.key -= shift;
    scan.horizon -= shift;
  }
  refill(last.reference_, std::move(scan));
}

// A bound on the error of a distance computed in double precision. A frame's own products add to
// it, by as much as its metric is ill-conditioned.
double RowScreen::rounding(double moved) const {
  constexpr double kFrameRounding = 1e-9;
  const double share = kEpsilon * static_cast<double>(reference_.size() + 8);
  return (frame_ ? kFrameRounding + share : share) * (reference_norm_ + moved);
}

double RowScreen::distance(View x, View y) {
  move_.resize(x.size());
  for (size_t j = 0; j < x.size(); ++j) move_[j] = x[j] - y[j];
  if (frame_) frame_->frame_move(move_);
  return norm(move_);
}

bool RowScreen::covers(View x, double margin) {
  if (reference_.empty()) return false;
  const double length = moved(x);
  return length + 2 * rounding(length) - margin < horizon_;
}

bool RowScreen::search(View x, double margin, size_t& work,
                       const std::function<bool(size_t)>& visit) {
  constexpr size_t kUnorderedPanels = 2;  // most searches end before ordering would pay
  if (near_.empty()) return false;
  const double length = moved(x);
  const double range = length + 2 * rounding(length) - margin;
  // The panels work in single precision, and on a move whose square neither overflows nor vanishes.
  const double least = margin - 1e-6 * std::abs(margin) - 2 * rounding(length);
  const bool use_panels = !rows_.a.sparse() && x.size() <= BytePanels::kMostColumns &&
                          length > 1e-100 && length < 1e100;
  for (size_t p = 0, first = 0; first < near_.size(); ++p, first += kPanelRows) {
    if (first == sorted_) sort_more();
    if (near_[first].key > range) break;
    work += kPanelRows;
    std::uint64_t hits = ~std::uint64_t{0};
    if (use_panels && p == 0) panels_.set_move(move_, length);
    if (use_panels && p == kUnorderedPanels) panels_.order_move();
    if (use_panels && p == panels_.size()) build_panel(p);
    if (use_panels && far_sides_[p] > range) hits = panels_.hits(p, least);
    for (; hits != 0; hits &= hits - 1) {
      const size_t place = first + std::countr_zero(hits);
      if (place >= near_.size() || near_[place].key > range) return false;
      if (visit(near_[place].index)) return true;
    }
  }
  return false;
}

void RowScreen::sort_more() {
  constexpr size_t kFirstSorted = 64 * kPanelRows;  // sorting these costs less than selecting them
  const auto begin = near_.begin() + static_cast<std::ptrdiff_t>(sorted_);
  sorted_ = std::min(near_.size(), std::max(kFirstSorted, 4 * sorted_));
  const auto end = near_.begin() + static_cast<std::ptrdiff_t>(sorted_);
  std::nth_element(begin, end, near_.end());
  std::sort(begin, end);
}

void RowScreen::build_panel(size_t p) {
  const size_t first = p * kPanelRows;
  const size_t count = std::min(kPanelRows, near_.size() - first);
  double far_side = kInfinity;
  for (size_t k = 0; k < count; ++k) {
    prefetch_after(first + k, std::span(near_).first(sorted_), rows_);
    const size_t i = near_[first + k].index;
    row_copy_.clear();
    rows_.a.append_row(i, row_copy_);
    const Span row = row_copy_.values(0);
    const double product = dot(row, reference_);
    if (frame_) frame_->frame_slope(row);
    const double length = std::max(norm(row), std::numeric_limits<double>::min());
    const double to_upper = (rows_.upper[i] - product + allowance_) / length;
    const double to_lower = (product - rows_.lower[i] + allowance_) / length;
    panels_.set_row(k, row, (to_upper <= to_lower ? 1 : -1) / length, std::min(to_upper, to_lower));
    far_side = std::min(far_side, std::max(to_upper, to_lower));
  }
  panels_.close_panel(count);
  far_sides_.push_back(far_side);
}

}  // namespace subgrad
