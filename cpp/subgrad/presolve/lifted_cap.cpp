#include "subgrad/presolve/lifted_cap.hpp"

#include <algorithm>
#include <utility>

#include "subgrad/presolve/tuning.hpp"

namespace subgrad {
namespace {

// For a column in this many rows, of which the cap may be one.
bool is_short(size_t count) { return count <= FlatProgram::kShortColumn + 1; }

// For each variable, a rotated cone whose heads have it alone, or kAll.
std::vector<size_t> own_heads(const FlatProgram& program) {
  std::vector<size_t> heads(program.size(), kAll);
  for (size_t c = 0; c < program.given->cones.size(); ++c) {
    const size_t head = Square::head_of(*program.given, program.given->cones[c]);
    if (head != kAll) heads[program.rows[head].columns[0]] = c;
  }
  return heads;
}

// A linear row, or one that became a bound of its variable.
bool is_in_force(const FlatProgram& program, size_t i) {
  if (!program.info[i].is_free()) return program.info[i].is_linear();
  if (program.given->info[i].side() == 0) return false;
  const size_t j = program.rows[i].columns[0];
  return program.bounds.lower_source[j] == i || program.bounds.upper_source[j] == i;
}

}  // namespace

LiftedCap::LiftedCap(const FlatProgram& program, size_t row, const std::vector<size_t>& heads)
    : program_(&program), row_(row), side_(program.given->info[row].side()) {
  if (program.given->info[row].is_equality()) find_slack();
  const Row entries = program.rows[row];
  is_square_.resize(entries.values.size());
  for (size_t k = 0; k < entries.values.size(); ++k) {
    const size_t head = heads[entries.columns[k]];
    if (head == kAll) continue;
    const std::optional<Square> found = Square::of(program, head, row, side_ * entries.values[k]);
    is_square_[k] = found.has_value();
    if (found) squares_.push_back(*found);
  }
}

// An equation is as good as an inequality if a variable can take up the slack at no loss, and
// cannot take up an excess so.
void LiftedCap::find_slack() {
  const FlatProgram& program = *program_;
  const Row row = program.rows[row_];
  for (size_t k = 0; k < row.values.size() && slack_ == kAll; ++k) {
    const size_t j = row.columns[k];
    if (program.counts[j] != 1 || !program.is_linear_in(j)) continue;
    const bool may_rise = std::isinf(program.bounds.upper[j]) && program.cost[j] <= 0;
    const bool may_fall = std::isinf(program.bounds.lower[j]) && program.cost[j] >= 0;
    if (may_rise == may_fall) continue;
    side_ = std::copysign(1.0, row.values[k]) * (may_rise ? 1 : -1);
    slack_ = j;
  }
}

// About how many variables and squares it would let us eliminate.
size_t LiftedCap::count_lifted() const {
  if (side_ == 0) return 0;
  size_t count = std::ranges::count_if(program_->columns(row_), [&](Column j) {
    return is_short(program_->counts[j]) && program_->is_costless(j);
  });
  for (const Square& cone : squares_) count += cone.size() - 1;
  return count;
}

std::vector<LiftedCap> LiftedCap::find(const FlatProgram& program) {
  const std::vector<size_t> heads = own_heads(program);
  const bool has_cones = program.has_cones();
  std::vector<LiftedCap> caps;
  for (size_t i = 0; i < program.rows.size(); ++i) {
    const bool is_too_short = !has_cones && program.rows[i].values.size() < tuning::kLeastLifted;
    if (is_too_short || !is_in_force(program, i)) continue;
    LiftedCap cap(program, i, heads);
    if (cap.count_lifted() >= tuning::kLeastLifted) caps.push_back(std::move(cap));
  }
  return caps;
}

double LiftedCap::constant() const {
  double sum = -side_ * program_->given->info[row_].limit();
  for (const Square& cone : squares_) sum += cone.constant();
  return sum;
}

std::vector<size_t> LiftedCap::variables() const {
  std::vector<size_t> all;
  const Row row = program_->rows[row_];
  for (size_t k = 0; k < row.values.size(); ++k) {
    if (!is_square_[k]) all.push_back(row.columns[k]);
  }
  for (const Square& cone : squares_) cone.add_variables(*program_, all);
  return all;
}

void LiftedCap::take_apart(Owner owner, FlatProgram& variant, Rows& rests) const {
  const Row row = program_->rows[row_];
  for (size_t k = 0; k < row.values.size(); ++k) {
    const size_t j = row.columns[k];
    if (is_square_[k]) continue;
    if (variant.owners[j] == owner) {
      variant.cost[j] += side_ * row.values[k];
    } else {
      rests.push(j, side_ * row.values[k]);
    }
  }
  rests.close();
  for (const Square& cone : squares_) cone.take_apart(owner, variant);
}

void LiftedCap::restore_point(Span x) const {
  for (const Square& cone : squares_) cone.restore_point(*program_, x);
  if (slack_ == kAll) return;
  const Row row = program_->rows[row_];
  x[slack_] = clip(x[slack_] - (dot(row, x) - program_->given->info[row_].limit()) / row.at(slack_),
                   program_->bounds.lower[slack_], program_->bounds.upper[slack_]);
}

void LiftedCap::restore_multipliers(const FlatProgram& variant, double price, View slopes,
                                    Span multipliers) const {
  for (const Square& cone : squares_) cone.restore_multipliers(variant, price, slopes, multipliers);
  multipliers[row_] = price * side_;
}

}  // namespace subgrad
