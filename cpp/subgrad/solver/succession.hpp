// Which rows of one problem's pool still hold for the next problem. A function or a block that is
// the same object is unchanged, and so is a matrix of the same identity.
#pragma once

#include <optional>

#include "subgrad/master/objective.hpp"

namespace subgrad {

// What is remembered of a problem. Its data may be gone, so its parts are only compared.
struct Predecessor {
  struct Part {
    ConstraintsPtr block;
    std::uint64_t matrix;  // the identity of its stored rows, or zero
  };

  size_t size = 0;
  std::vector<Part> blocks{};

  static Predecessor of(const Problem& problem);
};

class Succession {
 public:
  Succession(const Predecessor& last, const Objective& last_objective, const Problem& next,
             const Objective& next_objective);

  // Whether every block keeps its place, with the same or new bounds, and any new one is linear.
  bool keeps_blocks() const { return keeps_blocks_; }
  // Whether every term keeps its place, but that a loss may have taken that of another.
  bool keeps_terms() const { return keeps_terms_; }
  // Whether the blocks and the terms are the same objects.
  bool changes_nothing() const { return changes_nothing_; }

  // Gives a linear row or cut its new owner and bounds. Returns false if it no longer holds.
  bool carry(RowInfo& row) const;

 private:
  struct Heir {
    size_t place = kAll;
    std::optional<RowLimits> new_bounds;
  };

  void follow_blocks(const Predecessor& last, const Problem& next);
  void follow_terms(const Objective& last, const Objective& next);

  std::vector<Heir> blocks_;
  std::vector<Heir> terms_;
  std::vector<size_t> places_;  // in the next sum, of the last one's summands
  size_t summands_ = 1;
  bool keeps_blocks_ = true;
  bool keeps_terms_ = true;
  bool changes_nothing_ = true;
};

}  // namespace subgrad
