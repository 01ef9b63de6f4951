// Auxiliary variables that make an objective linear. They follow x in one vector: first a t above
// each term that has one, then the threshold of each capped CVaR, then s_j >= |x_j| for each x_j
// that has a weight in the l1 term.
#pragma once

#include "subgrad/rows/query.hpp"
#include "subgrad/rows/row_info.hpp"

namespace subgrad {

struct Lift {
  size_t n;
  size_t epigraphs = 0;
  size_t thresholds = 0;
  Vector l1{};                      // by variable, or empty
  std::vector<size_t> absolutes{};  // the variables that have an s_j

  void set_l1(Vector weights) {
    l1 = std::move(weights);
    absolutes.clear();
    for (size_t j = 0; j < l1.size(); ++j) {
      if (l1[j] > 0) absolutes.push_back(j);
    }
  }
  double l1_of(size_t j) const { return l1.empty() ? 0 : l1[j]; }

  size_t first_absolute() const { return n + epigraphs + thresholds; }
  size_t size() const { return first_absolute() + absolutes.size(); }

  // The one that is taken from the rows of this group, or kAll.
  size_t variable_of(RowInfo::Group group) const {
    const auto k = static_cast<size_t>(group.second);
    if (group.first >= 0) return k < thresholds ? n + epigraphs + k : kAll;
    return group.first == kObjective && k < epigraphs ? n + k : kAll;
  }
  size_t variable_of(const RowInfo& row) const {
    return row.owner < 0 || row.is_loss() ? variable_of(row.group()) : kAll;
  }

  // Each t is the term's height, if that is given, and otherwise `rest`.
  Vector raise(View x, View heights = {}, double rest = 0) const {
    Vector z(size(), rest);
    assign(x, z);
    for (size_t k = 0; k < std::min(epigraphs, heights.size()); ++k) z[n + k] = heights[k];
    for (size_t k = 0; k < absolutes.size(); ++k)
      z[first_absolute() + k] = std::abs(x[absolutes[k]]);
    return z;
  }

  // What the auxiliary variables cost in the objective.
  Vector costs() const {
    Vector tail(epigraphs, 1);
    tail.resize(epigraphs + thresholds);
    for (const size_t j : absolutes) tail.push_back(l1[j]);
    return tail;
  }
};

}  // namespace subgrad
