// The part of Result::counts that describes the master problem.
#pragma once

#include "subgrad/master/master.hpp"

namespace subgrad {

inline void count_size(const Master& master, Context& context) {
  context.counts["rows_kept"] = std::ssize(master.cuts().info);
  context.counts["columns_kept"] = static_cast<std::int64_t>(master.lift().n);
}

}  // namespace subgrad
