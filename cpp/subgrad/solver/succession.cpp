#include "subgrad/solver/succession.hpp"

#include <map>

#include "subgrad/rows/row_scan.hpp"

namespace subgrad {
namespace {

std::uint64_t matrix_of(const Constraints& block) { return block.structure().limits.identity; }

// Takes the place out, so that no two parts have one heir.
template <class Key>
size_t take_place(std::multimap<Key, size_t>& places, const Key& key) {
  const auto found = places.lower_bound(key);
  return found != places.end() && found->first == key ? places.extract(found).mapped() : kAll;
}

}  // namespace

Predecessor Predecessor::of(const Problem& problem) {
  Predecessor last{problem.size()};
  for (const ConstraintsPtr& block : problem.constraints)
    last.blocks.push_back({block, matrix_of(*block)});
  return last;
}

Succession::Succession(const Predecessor& last, const Objective& last_objective,
                       const Problem& next, const Objective& next_objective)
    : blocks_(last.blocks.size()), terms_(last_objective.terms.size()) {
  if (last.size != next.size()) {
    keeps_blocks_ = keeps_terms_ = changes_nothing_ = false;
    return;
  }
  follow_blocks(last, next);
  follow_terms(last_objective, next_objective);
}

void Succession::follow_blocks(const Predecessor& last, const Problem& next) {
  using Key = std::pair<std::uint64_t, const Constraints*>;
  const auto key_of = [](std::uint64_t matrix, const ConstraintsPtr& block) {
    return Key{matrix, matrix == 0 ? block.get() : nullptr};
  };
  std::multimap<Key, size_t> places;
  for (size_t k = 0; k < next.constraints.size(); ++k) {
    const ConstraintsPtr& block = next.constraints[k];
    places.emplace(key_of(matrix_of(*block), block), k);
    if (k >= blocks_.size()) keeps_blocks_ = keeps_blocks_ && block->structure().polyhedral;
  }
  changes_nothing_ = next.constraints.size() == blocks_.size();
  for (size_t k = 0; k < blocks_.size(); ++k) {
    const auto& [block, matrix] = last.blocks[k];
    Heir& heir = blocks_[k];
    heir.place = take_place(places, key_of(matrix, block));
    if (heir.place != kAll && next.constraints[heir.place] != block)
      heir.new_bounds = next.constraints[heir.place]->structure().limits;
    keeps_blocks_ = keeps_blocks_ && heir.place == k;
    changes_nothing_ = changes_nothing_ && heir.place == k && !heir.new_bounds;
  }
}

void Succession::follow_terms(const Objective& last, const Objective& next) {
  // A group is made anew for each solve, so it is known by its members.
  const auto key_of = [](const FunctionPtr& term) {
    return std::vector(summands_of(term).begin(), summands_of(term).end());
  };
  std::multimap<std::vector<FunctionPtr>, size_t> places;
  for (size_t k = 0; k < next.terms.size(); ++k) places.emplace(key_of(next.terms[k]), k);
  places_.resize(last.summands);
  summands_ = next.summands;
  keeps_terms_ = next.terms.size() == terms_.size() && next.lift.size() == last.lift.size() &&
                 next.lift.epigraphs == last.lift.epigraphs;
  for (size_t k = 0; k < terms_.size(); ++k) {
    Heir& heir = terms_[k];
    heir.place = take_place(places, key_of(last.terms[k]));
    for (size_t i = 0; heir.place != kAll && i < last.places[k].size(); ++i)
      places_[last.places[k][i]] = next.places[heir.place][i];
    const bool stays_a_loss = keeps_terms_ && last.is_loss[k] && next.is_loss[k];
    keeps_terms_ = keeps_terms_ && (heir.place == k || stays_a_loss);
  }
  changes_nothing_ =
      changes_nothing_ && last.whole == next.whole && last.l1 == next.l1 && last.l2 == next.l2;
}

bool Succession::carry(RowInfo& row) const {
  const bool is_of_term =
      row.owner == kObjective || (row.owner == kImplicit && row.member != kNoId);
  if (!row.is_linear() || (row.owner < 0 && !is_of_term)) return false;
  const Heir& heir = is_of_term ? terms_[row.member] : blocks_[row.owner];
  if (heir.place == kAll) return false;
  if (is_of_term) {
    row.payload = Payload::moved(row.payload, places_, summands_);
    row.member = static_cast<std::int64_t>(heir.place);
    return true;
  }
  row.owner = static_cast<Owner>(heir.place);
  if (heir.new_bounds) {
    row.lower = heir.new_bounds->lower[row.member];
    row.upper = heir.new_bounds->upper[row.member];
  }
  return true;
}

}  // namespace subgrad
