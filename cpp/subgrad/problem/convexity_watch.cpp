#include "subgrad/problem/convexity_watch.hpp"

#include "subgrad/rows/query.hpp"

namespace subgrad {
namespace {

// Each new cut is tested at every point kept, so those are few: at most this many numbers in all.
constexpr size_t kKeptNumbers = size_t{1} << 15;
constexpr size_t kFewestPoints = 4;
constexpr size_t kMostPoints = 256;

}  // namespace

bool lies_above(Row row, const RowInfo& cut, View x, double value) {
  const double excess = dot(row, x) - cut.upper - value;
  return excess > kUnseenRounding && excess > kRoundingShare * sum_abs(row.values) &&
         excess > kSinglePrecision * (cut.magnitude + abs_dot(row, x) + std::abs(value));
}

ConvexityWatch::ConvexityWatch(size_t size)
    : capacity_(std::clamp(kKeptNumbers / size, kFewestPoints, kMostPoints)) {}

Vector constraint_ceilings(const Problem& problem, double violation, double tol) {
  Vector ceilings;
  for (const ConstraintsPtr& block : problem.constraints) {
    const Structure structure = block->structure();
    ceilings.push_back(structure.ceiling(violation) + (structure.has_any_cuts ? tol : 0));
  }
  return ceilings;
}

const RowInfo* ConvexityWatch::check(const Cuts& cuts, size_t first, size_t first_new, View x,
                                     Ceilings ceilings) {
  for (size_t i = first; i < cuts.size(); ++i) {
    const RowInfo& cut = cuts.info[i];
    if (cut.id != kNoId || cut.owner < kObjective || !cut.is_linear()) continue;
    if (cut.owner == kObjective && cut.member >= std::ssize(ceilings.terms)) continue;
    const auto is_wrong_at = [&](View point, const Ceilings& there) {
      return lies_above(cuts.rows[i], cut, point,
                        cut.owner == kObjective ? there.terms[cut.member] + ceilings.rounding
                                                : there.blocks[cut.owner]);
    };
    if (is_wrong_at(x, ceilings)) return &cut;
    if (i < first_new) continue;
    for (const Visit& visit : visits_) {
      if (is_wrong_at(visit.x, visit.ceilings)) return &cut;
    }
  }
  if (visits_.size() < capacity_) visits_.emplace_back();
  Visit& visit = visits_[count_++ % capacity_];
  visit.x.assign(x.begin(), x.end());
  visit.ceilings = std::move(ceilings);
  return nullptr;
}

}  // namespace subgrad
