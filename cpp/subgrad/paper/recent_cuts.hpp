// The distinct cuts that the latest steps were taken on. Near a minimum they are the active ones.
#pragma once

#include <unordered_map>

#include "subgrad/rows/cuts.hpp"

namespace subgrad {

class RecentCuts {
 public:
  explicit RecentCuts(size_t variables);

  const Cuts& cuts() const { return cuts_; }
  void add(Row row, const RowInfo& cut);

 private:
  void drop_oldest();

  size_t capacity_;
  Cuts cuts_;
  std::unordered_map<size_t, size_t> places_;  // by hash
  Vector last_used_;
  double clock_ = 0;
};

}  // namespace subgrad
