#include "subgrad/rows/row_scan.hpp"

#include <array>
#include <optional>

#include "subgrad/rows/pass.hpp"
#include "subgrad/rows/working_set.hpp"

namespace subgrad {
namespace {

// One worker's share. Keys are signed squares of distances, which spares every row a square root.
struct Share {
  Selection nearest;
  Violation violation;
  double least_square = kInfinity;
  bool only_peaks = false;
  std::optional<NearestByVariable> by_variable{};
  std::vector<Column> columns{};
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
  std::array<double, kTileRows> keys;
  for (size_t item = 0; item < count; ++item)
    keys[item] = slacks[item] * std::abs(slacks[item]) / tile.squares[near[item]];
  for (size_t item = 0; item < count; ++item) {
    const size_t k = near[item];
    const double slack = slacks[item];
    if (std::isnan(slack)) share.violation = {kInfinity, kInfinity};  // the product overflowed
    if (slack < 0 && !Recession)
      rows.include(tile.first + k, x, x_norm, tile.products[k], tile.squares[k], share.violation);
    if (slack < 0 && share.by_variable) {
      rows.a.find_nonzeros(tile.first + k, share.columns);
      share.by_variable->offer(keys[item], tile.first + k, share.columns);
    }
    if (slack < kInfinity && (!share.only_peaks || is_local_minimum({keys.data(), count}, item)))
      share.nearest.offer(keys[item], tile.first + k);
  }
}

double signed_root(double key) { return std::copysign(std::sqrt(std::abs(key)), key); }

RowScan merged(std::vector<Share>& shares, bool only_if_violated) {
  Share& all = shares[0];
  for (size_t worker = 1; worker < shares.size(); ++worker) {
    all.nearest.merge(shares[worker].nearest);
    all.violation.include(shares[worker].violation);
    if (const auto& other = shares[worker].by_variable; other && all.by_variable)
      all.by_variable->merge(*other);
    all.least_square = std::min(all.least_square, shares[worker].least_square);
  }
  if (only_if_violated && all.violation.relative == 0) return {all.violation, {}, -kInfinity};
  RowScan scan{all.violation,
               all.by_variable ? all.by_variable->take() : all.nearest.take_sorted()};
  for (Ranked& row : scan.near) row.key = signed_root(row.key);
  scan.horizon = signed_root(all.nearest.cutoff());
  scan.least_length = std::sqrt(all.least_square);
  return scan;
}

}  // namespace

void StoredRows::append(size_t i, size_t number, bool recession, Cuts& out) const {
  a.append_compact_row(i, out.rows);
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
  return std::move(scan_rows(rows, {&query, 1}, context)[0]);
}

std::vector<RowScan> scan_rows(const StoredRows& rows, std::span<const Query> queries,
                               Context& context) {
  const Pass pass{rows.a, true, queries[0].rows >= rows.a.rows ? 1 : queries[0].fraction};
  std::vector<std::vector<Share>> shares;  // by query and worker
  Vector norms;
  for (const Query& query : queries) {
    const bool by_variable = query.by_variable && rows.a.sparse();
    Share share{.nearest = Selection(by_variable ? 0 : query.rows),
                .violation = {},
                .only_peaks = query.only_peaks};
    if (by_variable) share.by_variable.emplace(rows.a.columns);
    shares.emplace_back(pass.workers(context), share);
    norms.push_back(norm(query.x));
  }
  pass.run(queries[0].x, context, [&](const Tile& tile) {
    const double least = context.is_repeated ? std::ranges::min(tile.squares) : 0;
    for (size_t k = 0; k < queries.size(); ++k) {
      Share& share = shares[k][tile.worker];
      share.least_square = std::min(share.least_square, least);
      if (k > 0) rows.a.multiply(tile.first, queries[k].x, tile.products);
      (queries[k].recession ? scan_tile<true> : scan_tile<false>)(rows, queries[k].x, norms[k],
                                                                  tile, share);
    }
  });
  std::vector<RowScan> scans(queries.size());
  context.team.run(queries.size(), [&](size_t k, size_t /*worker*/) {
    const bool fills_screen = context.is_repeated && rows.is_worth_screening(queries[k]);
    scans[k] = merged(shares[k], queries[k].only_if_violated && !fills_screen);
    if (queries[k].rows >= rows.a.rows && !queries[k].by_variable && !scans[k].near.empty())
      scans[k].horizon = kInfinity;
  });
  return scans;
}

}  // namespace subgrad
