// The cuts that the default method keeps, in the user's own coordinates and within a cap on memory.
#pragma once

#include <array>
#include <functional>
#include <map>

#include "subgrad/master/id_set.hpp"
#include "subgrad/rows/cuts.hpp"
#include "subgrad/rows/query.hpp"

namespace subgrad {

class Pool {
 public:
  // `terms` is the number of functions beyond one whose cuts a certificate needs.
  Pool(size_t variables, size_t terms) : variables_(variables), terms_(terms) {}

  const Cuts& cuts() const { return cuts_; }
  // Keeps what `append` appends, but for stored rows that it has already.
  void admit(const std::function<void(Cuts&)>& append, const std::function<void()>& poll);
  // The first so many are whole, even if `append` has thrown.
  size_t intact_rows() const { return last_used_.size(); }
  // For changes to the bounds of the constraints' rows.
  void edit(const std::function<void(RowInfo&)>& change);

  // Notes which cuts have a dual.
  void note_use(View duals);

  // A stored row that has had no dual lately.
  bool is_spare(size_t i) const;
  // The most cuts to keep for each term of the objective.
  void limit_bundle(size_t size) { bundle_size_ = size; }
  bool is_overfull() const;
  // Which cuts to keep: the idle ones go, oldest first. If that is not enough, light linearisations
  // go too, and their weighted means are appended to `merged`. Duals are on the cuts as stored.
  std::vector<bool> choose_survivors(View duals, View lengths, Cuts& merged,
                                     Context& context) const;
  void keep(const std::vector<bool>& wanted);

 private:
  enum class Kind : std::uint8_t { kObjectiveCut, kConstraintCut, kStored, kPermanent };
  static constexpr std::array kDroppable{Kind::kObjectiveCut, Kind::kConstraintCut, Kind::kStored};
  struct Load {
    size_t rows = 0;
    size_t entries = 0;
  };

  static Kind kind_of(const RowInfo& cut);
  Load& load(Kind kind) { return loads_.at(static_cast<size_t>(kind)); }
  const Load& load(Kind kind) const { return loads_.at(static_cast<size_t>(kind)); }
  size_t capacity(Kind kind) const;
  void merge_light_cuts(Kind kind, View duals, View lengths, std::vector<bool>& wanted,
                        Cuts& merged, Context& context) const;

  size_t variables_;
  size_t terms_;
  Cuts cuts_;
  std::vector<size_t> last_used_;
  std::vector<bool> was_active_;
  size_t clock_ = 0;
  size_t bundle_size_ = kAll;
  std::array<Load, 4> loads_{};  // by kind
  std::map<RowInfo::Group, IdSet> ids_;
};

// How many of a block's stored rows one pass adds to the pool.
size_t rows_per_pass(size_t variables, size_t stored_rows);

}  // namespace subgrad
