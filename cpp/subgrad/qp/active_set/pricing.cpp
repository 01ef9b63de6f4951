#include "subgrad/qp/active_set/pricing.hpp"

namespace subgrad {
namespace {

// Of the way travelled: far above its rounding, and that of the products along it.
constexpr double kMargin = 1e-9;
// So few stay in the cache, where one product with them all is faster than picking among them.
constexpr size_t kFewEntries = size_t{1} << 14U;

}  // namespace

void Pricing::restart(View z) {
  last_.assign(z.begin(), z.end());
  travelled_ = 0;
  holds_until_.assign(polyhedron_.rows.size(), 0);
  products_.resize(polyhedron_.rows.size());
}

std::span<const Pricing::Violated> Pricing::violated_rows(View z, const Face& face) {
  axpy(-1, z, last_);
  travelled_ += norm(last_);
  assign(z, last_);
  const double reach = travelled_ * (1 + kMargin);
  const bool reads_all = polyhedron_.rows.entries() <= kFewEntries;
  const auto is_due = [&](size_t i) {
    return reads_all || (holds_until_[i] <= reach && face.row_side(i) == 0);
  };
  violated_.clear();
  // Rows that follow each other are multiplied faster together.
  for (size_t first = 0, end = 0; first < products_.size(); first = end + 1) {
    for (end = first; end < products_.size() && is_due(end);) ++end;
    if (end == first) continue;
    polyhedron_.rows.multiply(first, z, Span(products_).subspan(first, end - first));
    for (size_t i = first; i < end; ++i) {
      const double slack = polyhedron_.slack(i, products_[i]);
      holds_until_[i] = travelled_ + slack;
      if (slack < 0 && face.row_side(i) == 0) violated_.push_back({i, products_[i]});
    }
  }
  return violated_;
}

}  // namespace subgrad
