#include "subgrad/paper/screening/row_margin.hpp"

#include <array>

namespace subgrad {
namespace {

// A retreat lowers the rows that matter by about this share of its length, as they face outwards.
constexpr double kRetreatWorth = 0.3;
// A margin of this share of h leaves a retreat nothing to gain.
constexpr double kAmpleMargin = 0.6;
// The shares of h that are tried for a retreat. The margin changes slowly between them.
constexpr std::array kRetreatShares{0.4, 0.6, 0.8};

}  // namespace

RowMargin::RowMargin(const StoredRows& rows, const Domain& domain, const Domain* frame)
    : rows_(rows),
      domain_(domain),
      frame_(frame),
      middle_(domain.size()),
      retreats_(domain.size()),
      to_middle_(domain.size()),
      room_(domain.size()) {
  Vector lower(domain.size(), -kInfinity);
  Vector upper(domain.size(), kInfinity);
  domain.bounds(lower, upper);
  for (size_t j = 0; j < domain.size(); ++j) {
    retreats_[j] = std::isfinite(upper[j] - lower[j]) ? 1 : 0;
    if (retreats_[j] > 0) middle_[j] = (lower[j] + upper[j]) / 2;
  }
  domain.room(middle_, room_);
  for (size_t j = 0; j < domain.size(); ++j) {
    if (!(room_[j] > 0)) retreats_[j] = 0;
  }
}

void RowMargin::choose(View x, const Reach& reach, Context& context) {
  const double h = reach.h();
  point_ = x;
  margin_ = margin_at_x_ = 0;
  if (h == 0 || (domain_.has_frame() && !frame_)) return;
  const View room = reach.room();
  if (std::ranges::all_of(room, [h](double entry) { return entry >= h; })) {
    margin_ = margin_at_x_ = h;
    return;
  }
  if (max_abs(room) == 0 && max_abs(retreats_) == 0) return;
  if (shares_.empty()) measure_columns(context);
  margin_ = margin_at_x_ = margin_with(room, h);
  if (pause_ > 0) {
    --pause_;
  } else if (margin_ < kAmpleMargin * h) {
    retreat(x, h);
  }
}

// The move may be a short one in all coordinates, or a full one in those that have room for it.
double RowMargin::margin_with(View room, double h) const {
  double shortest = h;
  double blocked_share = 0;
  for (size_t j = 0; j < room.size(); ++j) {
    shortest = std::min(shortest, room[j] * stretch_[j]);
    blocked_share += room[j] < h ? shares_[j] : 0;
  }
  return std::max(shortest, h * std::sqrt(std::max(0.0, 1 - kMarginRounding - blocked_share)));
}

void RowMargin::retreat(View x, double h) {
  for (size_t j = 0; j < x.size(); ++j) to_middle_[j] = retreats_[j] * (middle_[j] - x[j]);
  trial_ = to_middle_;
  domain_.frame_move(trial_);
  const double distance_to_middle = norm(trial_);
  if (distance_to_middle == 0) return;
  double best = margin_;
  for (const double share : kRetreatShares) {
    const double length = std::min(share * h, distance_to_middle);
    trial_.assign(x.begin(), x.end());
    axpy(length / distance_to_middle, to_middle_, trial_);
    set_all(room_, 0);
    domain_.room(trial_, room_);
    const double margin = margin_with(room_, h - length) - 4 * kEpsilon * norm(trial_);
    if (margin <= 0 || margin + kRetreatWorth * length <= best) continue;
    best = margin + kRetreatWorth * length;
    margin_ = margin;
    std::swap(retreated_, trial_);
    point_ = retreated_;
  }
}

void RowMargin::pause_retreats() { pause_ = last_pause_ = 2 * last_pause_ + 1; }

void RowMargin::measure_columns(Context& context) {
  const size_t n = rows_.a.columns;
  Vector shares(n);
  Vector framed(frame_ ? n : 0);
  Rows copy;
  for (size_t i = 0; i < rows_.a.rows; ++i) {
    if (i % kPanelRows == 0) context.poll();
    copy.clear();
    rows_.a.append_row(i, copy);
    if (frame_) {
      set_all(framed, 0);
      axpy(1, copy[0], framed);
      frame_->frame_slope(framed);
    }
    const Row row = frame_ ? Row{framed} : copy[0];
    const double inverse = 1 / std::max(norm(row.values), std::numeric_limits<double>::min());
    for (size_t k = 0; k < row.values.size(); ++k) {
      double& share = shares[row.column(k)];
      share = std::max(share, square(row.values[k] * inverse));
    }
  }
  context.rows_passed += rows_.a.rows;
  // An interval bounds only its own coordinate's part of the move.
  Vector lower(n, kInfinity);
  Vector upper(n, -kInfinity);
  domain_.intervals(lower, upper);
  stretch_.assign(n, 1);
  for (size_t j = 0; j < n; ++j) {
    if (lower[j] <= upper[j]) stretch_[j] = 1 / std::sqrt(shares[j] + kMarginRounding);
  }
  shares_ = std::move(shares);
}

}  // namespace subgrad
