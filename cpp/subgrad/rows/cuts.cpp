#include "subgrad/rows/cuts.hpp"

#include "subgrad/kernels/memory.hpp"
#include "subgrad/rows/violation.hpp"

namespace subgrad {

RowInfo linearization(View x, double value, Row g, double terms) {
  const double magnitude = std::max(terms, std::abs(value) + abs_dot(g, x));
  return {.upper = dot(g, x) - value + 2 * kEpsilon * magnitude, .magnitude = magnitude};
}

double RowInfo::tolerance_scale(Row row, double dual, double most_size) const {
  // Of x. A problem whose numbers are all smaller may be the rounding of one with zeros.
  constexpr double kLeastUnit = 1e-9;
  const bool is_row = role == Role::kRow;
  const double size = is_row ? norm(row.values) : 1;
  return subgrad::tolerance_scale(is_row ? bound(dual) : given_bound,
                                  most_size > 0 ? clip(most_size, kLeastUnit * size, size) : size);
}

double RowInfo::relative_violation(Row row, View x, double most_size) const {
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

Block Cuts::cone_of(size_t i) const {
  return *(std::ranges::upper_bound(cones, i, {}, &Block::first) - 1);
}

void Cuts::close_cone(size_t first, const ConeKind& kind) {
  for (RowInfo& row : std::span(info).subspan(first)) row.role = Role::kCone;
  cones.push_back({first, size() - first, kind});
}

void Cuts::close_cone_if_solid(size_t first, const ConeKind& kind) {
  for (size_t i = first; i < first + std::min<size_t>(2, kind->heads()); ++i) {
    if (info[i].upper == 0 && max_abs(rows[i].values) == 0) return;
  }
  close_cone(first, kind);
}

double Cuts::excess(const Block& block, View x, View lengths) const {
  const auto length = [&](size_t i) { return lengths.empty() ? 1 : lengths[i]; };
  Vector y;
  for (size_t i = block.first; i < block.end(); ++i) y.push_back(-height(i, x) / length(i));
  const double amount = block.kind->violation(y);
  double terms = 0;
  for (size_t i = block.first; i < block.end() && amount > 0; ++i)
    terms += std::abs(y[i - block.first]) * (info[i].magnitude + abs_dot(rows[i], x)) / length(i);
  return beyond_rounding(amount, terms);
}

void Cuts::append(const Cuts& other, const Block& block) {
  for (size_t i = block.first; i < block.end(); ++i) add(other.rows[i], other.info[i]);
  if (info.back().is_cone()) close_cone(size() - block.size, block.kind);
}

void Cuts::append(const Cuts& other) {
  reserve_more(other.size(), other.rows.mean_length());
  for (const Block& cone : other.cones)
    cones.push_back({size() + cone.first, cone.size, cone.kind});
  for (size_t i = 0; i < other.size(); ++i) add(other.rows[i], other.info[i]);
}

void Cuts::append(Cuts&& other) {
  if (size() > 0) {
    append(other);
  } else {
    *this = std::move(other);
  }
}

RowInfo& Cuts::add(Row row, RowInfo cut) {
  rows.add(row);
  return info.emplace_back(std::move(cut));
}

RowInfo& Cuts::add_linearization(View x, double value, Row g, double terms) {
  const size_t nonzeros = g.values.size() - std::ranges::count(g.values, 0.0);
  if (8 * nonzeros >= x.size()) return add(g, linearization(x, value, g, terms));
  for (size_t k = 0; k < g.values.size(); ++k) {
    if (g.values[k] != 0) rows.push(g.column(k), g.values[k]);
  }
  rows.close();
  return info.emplace_back(linearization(x, value, g, terms));
}

void Cuts::reserve_more(size_t count, size_t length) {
  rows.reserve_more(count, length);
  reserve_batch(info, count);
}

void Cuts::keep(const std::vector<bool>& wanted) {
  std::erase_if(cones, [&](const Block& cone) { return !wanted[cone.first]; });
  if (!cones.empty()) {
    const std::vector<size_t> numbers = numbers_after_keeping(wanted);
    for (Block& cone : cones) cone.first = numbers[cone.first];
  }
  rows.keep(wanted);
  keep_items(info, wanted);
}

void Cuts::clear() {
  rows.clear();
  info.clear();
  cones.clear();
}

}  // namespace subgrad
