#include "subgrad/presolve/presolved.hpp"

#include "subgrad/presolve/tuning.hpp"

namespace subgrad {

// Only the reductions show which variables a cap can do without, and which rows are caps on losses.
Presolved::Presolved(const FlatProgram& given) : given_(given), caps_(LiftedCap::find(given)) {
  std::vector<bool> must_stay(given.size());
  for (size_t j = 0; j < given.size(); ++j)
    must_stay[j] = !given.is_costless(j) || given.counts[j] > FlatProgram::kShortColumn + 1;
  for (bool is_settled = false; !is_settled;) {
    reduce(must_stay);
    std::vector<size_t> rows(given.rows.size());  // by the cap's own row
    const auto count = [&](const auto& row) {
      if (row.owner != kObjective) ++rows[caps_[row.owner].row()];
    };
    std::ranges::for_each(reductions_->loss_rows(), count);
    std::ranges::for_each(reductions_->curve_rows(), count);
    const auto is_small = [&](const LiftedCap& cap) {
      return rows[cap.row()] < tuning::kLeastLifted;
    };
    is_settled = std::erase_if(caps_, is_small) == 0;
    for (size_t j = 0; j < given.size(); ++j) {
      if (variant_.owners[j] == kObjective || reductions_->is_eliminated(j)) continue;
      must_stay[j] = true;
      is_settled = false;
    }
  }
}

void Presolved::reduce(const std::vector<bool>& must_stay) {
  variant_ = given_;
  std::vector<bool> is_taken = must_stay;
  for (Owner owner = 0; owner < std::ssize(caps_); ++owner) {
    for (const size_t j : caps_[owner].variables()) {
      if (variant_.owners[j] != owner) variant_.owners[j] = is_taken[j] ? kObjective : owner;
      is_taken[j] = true;
    }
  }
  rests_.clear();
  for (Owner owner = 0; owner < std::ssize(caps_); ++owner)
    caps_[owner].take_apart(owner, variant_, rests_);
  for (size_t k = 0; k < caps_.size(); ++k) {
    variant_.rows[caps_[k].row()] = rests_[k];
    variant_.info[caps_[k].row()] = {.upper = 0, .role = Role::kCap};
  }
  if (!caps_.empty()) variant_.count_columns();
  reductions_ = std::make_unique<Reductions>(variant_);
}

void Presolved::restore_point(Span x) const {
  reductions_->restore_point(x);
  for (size_t j = 0; j < x.size(); ++j)
    x[j] = clip(x[j], given_.bounds.lower[j], given_.bounds.upper[j]);
  for (const LiftedCap& cap : caps_) cap.restore_point(x);
}

void Presolved::restore_caps(View prices, Span multipliers) const {
  Vector slopes(given_.size());
  for (size_t i = 0; i < multipliers.size() && !given_.given->cones.empty() && !caps_.empty(); ++i)
    axpy(multipliers[i], variant_.rows[i], slopes);
  for (size_t k = 0; k < caps_.size(); ++k)
    caps_[k].restore_multipliers(variant_, prices[k], slopes, multipliers);
}

}  // namespace subgrad
