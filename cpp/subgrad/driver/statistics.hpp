// The part of Result::counts that describes the master problem.
#pragma once

#include "subgrad/master/master.hpp"

namespace subgrad {

inline void count_size(const Master& master, Context& context) {
  context.counts["rows_kept"] = std::ssize(master.cuts().info);
  std::int64_t& kept = context.counts["columns_kept"] = 0;
  for (size_t j = 0; j < master.lift().n; ++j)
    kept += master.form().columns().place(j) != kAll ? 1 : 0;
}

}  // namespace subgrad
