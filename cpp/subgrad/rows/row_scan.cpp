#include "subgrad/rows/row_scan.hpp"

#include <array>

#include "subgrad/rows/pass.hpp"

namespace subgrad {
namespace {

// One worker's share. Keys are signed squares of distances, which spares every row a square root.
struct Share {
  Selection nearest;
  Violation violation;
};

template <bool Recession>
void scan_tile(const StoredRows& rows, View x, double x_norm, const Tile& tile, Share& share) {
  const auto limit = [](double value) { return Recession ? homogeneous(value) : value; };
  const auto reach = [&] { return std::max(share.nearest.cutoff(), 0.0) * (1 + 4 * kEpsilon); };
  // Nearly all rows are far, so they are ruled out first, in a loop with no branches or calls.
  std::array<double, kTileRows> slacks;
  std::array<std::uint16_t, kTileRows> near;
  size_t count = 0;
  const Strided lower = rows.lower.from(tile.first);
  const Strided upper = rows.upper.from(tile.first);
  const double far = reach();
  for (size_t k = 0; k < tile.products.size(); ++k) {
    const double slack =
        std::min(limit(upper[k]) - tile.products[k], tile.products[k] - limit(lower[k]));
    slacks[count] = slack;
    near[count] = static_cast<std::uint16_t>(k);
    count += slack * std::abs(slack) > far * tile.squares[k] ? 0 : 1;
  }
  for (size_t item = 0; item < count; ++item) {
    const size_t k = near[item];
    const double slack = slacks[item];
    if (std::isnan(slack)) share.violation = {kInfinity, kInfinity};  // the product overflowed
    if (slack < 0 && !Recession)
      rows.include(tile.first + k, x, x_norm, tile.products[k], tile.squares[k], share.violation);
    if (slack < kInfinity)
      share.nearest.offer(slack * std::abs(slack) / tile.squares[k], tile.first + k);
  }
}

double signed_root(double key) { return std::copysign(std::sqrt(std::abs(key)), key); }

}  // namespace

void StoredRows::append(size_t i, size_t number, bool recession, Cuts& out) const {
  a.append_row(i, out.rows);
  out.info.push_back({.lower = recession ? homogeneous(lower[i]) : lower[i],
                      .upper = recession ? homogeneous(upper[i]) : upper[i],
                      .role = Role::kRow,
                      .member = static_cast<std::int64_t>(number),
                      .id = static_cast<std::int64_t>(number)});
}

void StoredRows::include(size_t i, View x, double x_norm, double product, double row_square,
                         Violation& violation) const {
  const double limit = product > upper[i] ? upper[i] : lower[i];
  const double amount = std::max(product - upper[i], lower[i] - product);
  const double length = std::sqrt(row_square);
  double terms = 0;
  if (amount > 0 && beyond_rounding(amount, length * x_norm) == 0) {  // rare, so it may be slow
    Rows copy;
    a.append_row(i, copy);
    terms = abs_dot(copy[0], x);
  }
  violation.include(Violation::of(amount, terms, limit, length));
}

RowScan scan_rows(const StoredRows& rows, const Query& query, Context& context) {
  const Pass pass{rows.a, true, query.rows >= rows.a.rows ? 1 : query.fraction};
  std::vector<Share> shares(pass.workers(context), {Selection(query.rows), {}});
  const double x_norm = norm(query.x);
  pass.run(query.x, context, [&](const Tile& tile) {
    (query.recession ? scan_tile<true> : scan_tile<false>)(rows, query.x, x_norm, tile,
                                                           shares[tile.worker]);
  });
  Share& all = shares[0];
  for (size_t worker = 1; worker < shares.size(); ++worker) {
    all.nearest.merge(shares[worker].nearest);
    all.violation.include(shares[worker].violation);
  }
  if (query.only_if_violated && all.violation.relative == 0) return {all.violation, {}, -kInfinity};
  RowScan scan{all.violation, all.nearest.take_sorted()};
  for (Ranked& row : scan.near) row.key = signed_root(row.key);
  if (query.rows < rows.a.rows) scan.horizon = signed_root(all.nearest.cutoff());
  return scan;
}

}  // namespace subgrad
