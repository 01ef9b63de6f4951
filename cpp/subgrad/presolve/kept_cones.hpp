// The cones that presolve leaves, as two blocks of the reduced problem.
#pragma once

#include "subgrad/presolve/flat_program.hpp"
#include "subgrad/presolve/row_store.hpp"
#include "subgrad/run/result.hpp"

namespace subgrad {

class KeptCones {
 public:
  // `places` has each variable's among the `size` that are kept.
  KeptCones(const FlatProgram& program, std::span<const size_t> places, size_t size);

  void add(const Block& cone);
  // Once all cones are in. The blocks view this object.
  void append_blocks(Problem& problem);
  void restore_multipliers(const Result& result, Span multipliers) const;

 private:
  void add_second_order(const Block& cone);

  const FlatProgram& program_;
  std::span<const size_t> places_;

  std::vector<Block> second_order_;  // in the program, with the rotated ones
  Owner second_order_block_ = kObjective;
  RowStore heads_;
  RowStore tails_;
  Vector head_limits_;
  Vector tail_targets_;
  std::vector<std::int64_t> starts_{0};

  std::vector<Block> nonsymmetric_;
  Owner nonsymmetric_block_ = kObjective;
  RowStore rows_;
  Vector limits_;
  Vector alphas_;
};

}  // namespace subgrad
