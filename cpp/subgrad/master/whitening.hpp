// Makes nearly dependent columns orthogonal, as raw powers or a column of dates need.
#pragma once

#include "subgrad/kernels/cholesky.hpp"
#include "subgrad/kernels/rank.hpp"
#include "subgrad/rows/context.hpp"
#include "subgrad/rows/cuts.hpp"

namespace subgrad {

// A sample of the rows, in these scales and with its columns in this order, is Q * factor^T.
struct Whitening {
  std::vector<size_t> order;
  Cholesky factor;
};

// Empty where it would not pay: the cuts are sparse, too few, or well conditioned as they are.
// `widths` are from each variable's lower bound to its upper, or empty.
std::optional<Whitening> whiten(const Cuts& cuts, View scales, View widths, Context& context);

// Of these rows, with the columns in these scales and each row of length 1, and of `more` as they
// are. Empty if a sample shows that they are well conditioned.
std::optional<RankFactor> scaled_rank(const Rows& rows, const std::vector<size_t>& among,
                                      View scales, const Rows& more, Context& context);

}  // namespace subgrad
