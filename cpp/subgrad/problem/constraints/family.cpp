#include "subgrad/problem/constraints/family.hpp"

namespace subgrad {

Violation Family::separate(const Query& query, Cuts& out, Context& context) {
  compute_values(query, values_, context);
  Selection worst(query.members);
  for (size_t i = 0; i < size(); ++i) {
    if (!std::isfinite(values_[i]) || !(values_[i] > 0 || query.inactive)) continue;
    // Along a ray, the rounding of members in large units must not hide one in small units.
    const double unit = query.recession ? terms(query, i) : 0;
    worst.offer(-values_[i] / (unit > 0 ? unit : 1), i);
  }
  const double largest = values_.empty() ? 0 : std::ranges::max(values_);
  g_.resize(query.x.size());
  for (const Ranked& member : worst.take_sorted()) {
    context.poll();
    const double value = subgradient(query, member.index, values_[member.index], g_);
    if (std::isinf(value)) return {kInfinity, kInfinity};
    RowInfo& cut = out.add_linearization(query.x, value, {g_}, terms(query, member.index));
    cut.member = static_cast<std::int64_t>(member.index);
    cut.payload = payload(member.index);
    values_[member.index] = beyond_rounding(value, abs_dot(g_, query.x));
  }
  // The sum, because a family may be one constraint in many parts, as a cone for each square.
  double total = 0;
  for (size_t i = 0; i < size(); ++i) {
    if (values_[i] > 0) total += beyond_rounding(values_[i], terms(query, i));
  }
  return {std::max(0.0, largest), Violation::of(total, 0).relative};
}

bool Family::find(const Search& search, Context& context) {
  const Query query{.x = search.x};
  compute_values(query, values_, context);
  violated_.clear();
  for (size_t i = 0; i < size(); ++i) {
    if (values_[i] > 0 && values_[i] >= search.least_value) violated_.push_back({-values_[i], i});
  }
  std::sort(violated_.begin(), violated_.end());
  g_.resize(search.x.size());
  return std::ranges::any_of(violated_, [&](const Ranked& member) {
    context.poll();
    const double value =
        std::isinf(member.key) ? kInfinity : subgradient(query, member.index, -member.key, g_);
    return search.accept({static_cast<std::int64_t>(member.index), value, g_});
  });
}

}  // namespace subgrad
