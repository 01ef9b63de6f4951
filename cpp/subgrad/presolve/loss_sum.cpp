#include "subgrad/presolve/loss_sum.hpp"

#include "subgrad/problem/functions/smooth_loss.hpp"

namespace subgrad {
namespace {

// Each kind of dual bounds becomes a loss with samples of its own, so many kinds are slow.
constexpr size_t kMostLossGroups = 4;

}  // namespace

LossSum::LossSum(const Reductions& reductions, std::span<const size_t> places, size_t size,
                 size_t rows, bool dense)
    : reductions_(reductions), places_(places), most_rows_(rows), dense_(dense), slope_(size) {}

void LossSum::add_affine(double factor, Row row, double target) {
  for (size_t k = 0; k < row.values.size(); ++k) {
    const size_t place = places_[row.column(k)];
    if (place != kAll) slope_[place] += factor * row.values[k];
  }
  offset_ -= factor * target;
}

void LossSum::add_shift(const LossRow& row, double shift) {
  if (shift != 0)
    add_affine(shift, reductions_.entries_of(row),
               row.target + row.dual_bounds.inverse_curvature * shift / 2);
}

// A loss needs dual bounds on both sides of zero, so a linear part goes into the slope. Where there
// are too many kinds of dual bounds, the shift is their middle, which makes the loss symmetric.
void LossSum::add_loss(const LossRow& row) {
  const auto [lowest, highest, inverse_curvature] = row.dual_bounds;
  double shift = clip(0, lowest, highest);
  if (!add_to_group(row, shift)) {
    const double end = std::isfinite(lowest) ? lowest : highest;
    shift = std::isinf(highest - lowest) ? end : (lowest + highest) / 2;
    add_to_group(row, shift);
  }
  add_shift(row, shift);
}

// The row is scaled so that highest >= -lowest, and a curved loss has its kink at 1.
bool LossSum::add_to_group(const LossRow& row, double shift) {
  const double inverse_curvature = row.dual_bounds.inverse_curvature;
  const double above = row.dual_bounds.highest - shift;
  const double below = shift - row.dual_bounds.lowest;
  const double larger = std::max(above, below);
  const double smaller = std::min(above, below);
  const double finite = std::isinf(larger) ? smaller : larger;
  const double size = inverse_curvature > 0 && finite > 0 && std::isfinite(finite)
                          ? 1 / (inverse_curvature * finite)
                          : 1;
  const double weight = inverse_curvature > 0 ? 1 / (inverse_curvature * size * size) : larger;
  const DualBounds dual_bounds{-smaller / size / weight, larger / size / weight,
                               inverse_curvature > 0 ? 1.0 : 0.0};
  const bool is_short = reductions_.entries_of(row).values.size() <= 2 && slope_.size() > 2;

  const auto same = [](double a, double b) { return a == b || std::abs(a - b) <= kRoundingShare; };
  auto group = std::ranges::find_if(groups_, [&](const Group& other) {
    return same(other.dual_bounds.lowest, dual_bounds.lowest) &&
           same(other.dual_bounds.highest, dual_bounds.highest) &&
           other.dual_bounds.inverse_curvature == dual_bounds.inverse_curvature &&
           other.is_short == is_short;
  });
  if (group == groups_.end()) {
    const bool is_plain = smaller == 0 || std::isinf(smaller) ||
                          same(dual_bounds.lowest, -dual_bounds.highest) ||
                          shift != clip(0, row.dual_bounds.lowest, row.dual_bounds.highest);
    if (groups_.size() >= kMostLossGroups && !is_plain) return false;
    group = groups_.insert(groups_.end(),
                           {dual_bounds, is_short, RowStore(slope_.size(), dense_ && !is_short)});
    if (groups_.size() == 1) group->rows.reserve(most_rows_);
  }
  const double factor = above >= below ? size : -size;
  group->rows.add(factor, reductions_.entries_of(row), places_);
  group->targets.push_back(factor * (row.target + inverse_curvature * shift));
  group->weights.push_back(weight);
  group->sources.push_back({&row, shift, factor});
  return true;
}

void LossSum::add_curve(const CurveRow& row) {
  Curves& curves = curves_.try_emplace(row.curve, Curves{{slope_.size(), dense_}}).first->second;
  curves.rows.add(row.factor, reductions_.program().rows[row.row], places_);
  curves.offsets.push_back(row.offset);
  curves.weights.push_back(row.weight);
  curves.tilts.push_back(row.tilt);
  curves.sources.push_back(&row);
}

double LossSum::cap() {
  takes_log_ = groups_.empty() && curves_.size() == 1 &&
               curves_.contains(CurveKind::kExponential) && max_abs(slope_) == 0 && offset_ < 0;
  return takes_log_ ? std::log(-offset_) : -offset_;
}

std::vector<FunctionPtr> LossSum::make_losses(LossSum* last) {
  std::vector<FunctionPtr> terms;
  for (auto& [curve, own] : curves_) {
    // Equal weights become 1, as the dual of an entropy needs them.
    const double factor = takes_log_ ? 1 : own.weights[0];
    for (double& weight : own.weights) weight /= factor;
    own.loss = make_stored_loss_rows(own.rows.view(), {own.offsets.data()}, {own.weights.data()}, 1,
                                     {own.tilts.data()});
    terms.push_back(make_smooth_loss({own.loss, curve, factor, takes_log_}));
  }
  for (size_t k = 0; k < groups_.size(); ++k) {
    Group& group = groups_[k];
    Group* old = last && k < last->groups_.size() ? &last->groups_[k] : nullptr;
    if (old && old->rows == group.rows && old->targets == group.targets &&
        old->weights == group.weights) {
      std::swap(old->rows, group.rows);
      std::swap(old->targets, group.targets);
      std::swap(old->weights, group.weights);
      group.loss = old->loss;
    } else {
      group.loss =
          make_stored_loss_rows(group.rows.view(), {group.targets.data()}, {group.weights.data()});
    }
    terms.push_back(make_loss(group.loss, group.dual_bounds));
  }
  return terms;
}

void LossSum::restore_multipliers(const Result& result, double price, Span multipliers) const {
  const auto duals_of = [&](const LossRows& rows) {
    const auto found = result.loss_multipliers.find(rows.stored());
    return found == result.loss_multipliers.end() ? repeated(kZero)
                                                  : Strided{found->second->data()};
  };
  for (const Group& group : groups_) {
    const Strided y = duals_of(*group.loss);
    for (size_t i = 0; i < group.sources.size(); ++i) {
      const auto& [row, shift, factor] = group.sources[i];
      reductions_.restore_multipliers(*row, price * shift + factor * y[i], price, multipliers);
    }
  }
  for (const auto& [curve, own] : curves_) {
    const Strided y = duals_of(*own.loss);
    for (size_t i = 0; i < own.sources.size(); ++i)
      own.sources[i]->restore_multipliers(reductions_.program(), y[i], price, multipliers);
  }
}

}  // namespace subgrad
