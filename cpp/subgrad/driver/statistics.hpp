// The part of Result::counts that describes the master problem.
#pragma once

#include "subgrad/master/master.hpp"

namespace subgrad {

inline void count_size(const Master& master, Context& context) {
  context.counts["rows_kept"] = std::ssize(master.cuts().info);
  const size_t held = master.lift().size() - master.form().columns().count();
  context.counts["columns_kept"] =
      static_cast<std::int64_t>(master.lift().n - held / (master.lift().l1 > 0 ? 2 : 1));
}

}  // namespace subgrad
