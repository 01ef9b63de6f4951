// Makes nearly dependent columns orthogonal, as raw powers or a column of dates need.
#pragma once

#include "subgrad/kernels/cholesky.hpp"
#include "subgrad/rows/context.hpp"
#include "subgrad/rows/cuts.hpp"

namespace subgrad {

// A sample of the rows, in these scales and with its columns in this order, is Q * factor^T.
struct Whitening {
  std::vector<size_t> order;
  Cholesky factor;
};

// Empty where it would not pay: the cuts are sparse, too few, or well conditioned as they are.
std::optional<Whitening> whiten(const Cuts& cuts, View scales, Context& context);

// Among the candidates that many rows have: columns that are dependent to twelve digits, but not to
// rounding. Without whitening, no solver sees what sets them apart, and nor does the checker.
std::vector<size_t> faintly_independent_columns(const Cuts& cuts,
                                                const std::vector<bool>& is_candidate,
                                                Context& context);

}  // namespace subgrad
