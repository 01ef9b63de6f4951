#include "subgrad/rows/cuts.hpp"

#include "subgrad/kernels/memory.hpp"

namespace subgrad {

Cut linearization(View x, double value, View g, double terms) {
  const double magnitude = std::max(terms, std::abs(value) + abs_dot(g, x));
  return {.upper = dot(g, x) - value + 2 * kEpsilon * magnitude, .magnitude = magnitude};
}

double Cut::tolerance_scale(Row row, double dual, double most_size) const {
  const bool is_row = shape == Shape::kRow;
  const double size = is_row ? norm(row.values) : 1;
  return subgrad::tolerance_scale(is_row ? bound(dual) : given_bound,
                                  most_size > 0 ? std::min(size, most_size) : size);
}

double Cut::relative_violation(Row row, View x, double most_size) const {
  const double product = dot(row, x);
  return beyond_rounding(violation(product), std::max(magnitude, abs_dot(row, x))) /
         tolerance_scale(row, product > upper ? 1 : -1, most_size);
}

size_t Cuts::highest(size_t first, View x) const {
  size_t best = first;
  for (size_t i = first + 1; i < size(); ++i) {
    if (height(i, x) > height(best, x)) best = i;
  }
  return best;
}

size_t Cuts::end_of(size_t i) const {
  size_t end = i + 1;
  while (end < size() && info[end].shape == Shape::kConeTail) ++end;
  return end;
}

Cut& Cuts::add(Row row, Cut cut) {
  rows.add(row);
  return info.emplace_back(std::move(cut));
}

Cut& Cuts::add_linearization(View x, double value, View g, double terms) {
  const size_t nonzeros = g.size() - std::ranges::count(g, 0.0);
  if (8 * nonzeros >= g.size()) return add({g}, linearization(x, value, g, terms));
  for (size_t j = 0; j < g.size(); ++j) {
    if (g[j] != 0) rows.push(j, g[j]);
  }
  rows.close();
  return info.emplace_back(linearization(x, value, g, terms));
}

void Cuts::reserve_more(size_t count, size_t length) {
  rows.reserve_more(count, length);
  reserve_batch(info, count);
}

void Cuts::keep(const std::vector<bool>& wanted) {
  rows.keep(wanted);
  keep_items(info, wanted);
}

void Cuts::clear() {
  rows.clear();
  info.clear();
}

}  // namespace subgrad
