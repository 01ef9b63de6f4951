// The one question that methods ask of a problem: "evaluate at x, and return the near cuts".
#pragma once

#include "subgrad/rows/violation.hpp"

namespace subgrad {

inline constexpr size_t kAll = std::numeric_limits<size_t>::max() / 4;

struct Query {
  View x;
  // The most stored rows to return, nearest first, whether violated or not.
  size_t rows = 0;
  // The most members of a nonlinear family to linearise, most violated first.
  size_t members = 0;
  // Whether members that hold at x count among those.
  bool inactive = false;
  // Below 1, stored rows may be sampled, and the value or violation is then that of the sample.
  double fraction = 1;
  // Whether a block that x does not violate need return no stored rows.
  bool only_if_violated = false;
  // Whether to return only stored rows that are nearer than the one before them and the one after.
  bool only_peaks = false;
  // Whether a sparse matrix or an operator is to return only the most violated row of each
  // variable.
  bool by_variable = false;
  // x is a direction, and all constants count as zero.
  bool recession = false;
  // Leave a regularizer in RowInfo::term rather than linearise it.
  bool keep_term = false;
  // x is one of many nearby points, which the context's screens are to follow. Stored rows that it
  // does not violate need not be returned.
  bool is_iterate = false;
};

}  // namespace subgrad
