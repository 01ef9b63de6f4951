// Makes nearly dependent columns orthogonal, as raw powers or a column of dates need.
#pragma once

#include "subgrad/kernels/cholesky.hpp"
#include "subgrad/kernels/pivoted_qr.hpp"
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

// The QR factors of a sample of these rows, with a first pivot of 1. Empty if their columns are
// well conditioned.
std::optional<PivotedQr> sampled_qr(const Cuts& cuts, const std::vector<size_t>& dense, View scales,
                                    Context& context);

}  // namespace subgrad
