#include "subgrad/kernels/rank.hpp"

#include <Eigen/QR>
#include <numeric>

#include "subgrad/kernels/gram.hpp"
#include "subgrad/kernels/pivoted_cholesky.hpp"

namespace subgrad {
namespace {

// Down to this pivot, a solve with the Gram matrix gains about eight digits.
constexpr double kLeastGramPivot = 1e-3;

std::optional<Vector> well_conditioned_factor(Vector gram, View lengths,
                                              const std::function<void()>& poll) {
  const size_t n = lengths.size();
  for (size_t j = 0; j < n; ++j) gram[j * n + j] = 1;
  const std::optional<Cholesky> factor = Cholesky::of(std::move(gram), n, poll);
  if (!factor) return std::nullopt;
  Vector lower(n * n);
  for (size_t j = 0; j < n; ++j) {
    if (factor->row(j)[j] < kNearlyDependent) return std::nullopt;
    if (lengths[j] > 0) assign(factor->row(j), Span(lower).subspan(j * n));
  }
  return lower;
}

// A column as Q `along` + `rest`, for the Q of the leading columns.
struct Remainder {
  size_t column;
  Vector along;
  Vector rest;
};

// The corrected semi-normal equations (Bjorck). `root` is the leading columns' factor.
Remainder remainder_of(size_t j, const Rows& rows, View units, const std::vector<size_t>& leading,
                       const Cholesky& root) {
  const size_t n = units.size();
  Remainder found{j, Vector(leading.size()), Vector(rows.size())};
  Vector combination(n);
  combination[j] = units[j];
  rows.multiply(0, combination, found.rest);
  Vector step(leading.size());
  for (int round = 0; round < 3 && norm(found.rest) > kDependent; ++round) {
    Vector products(n);
    rows.add_transposed(found.rest, products);
    for (size_t k = 0; k < step.size(); ++k) step[k] = products[leading[k]] * units[leading[k]];
    root.solve(step);
    axpy(1, step, found.along);
    root.solve_transposed(step);
    for (size_t k = 0; k < step.size(); ++k) combination[leading[k]] -= step[k] * units[leading[k]];
    rows.multiply(0, combination, found.rest);
  }
  return found;
}

// Appends the column, and returns the rest of its row of R^T.
Span append_column(size_t j, View along, size_t n, RankFactor& factor) {
  const Span row = Span(factor.lower).subspan(factor.order.size() * n, n);
  factor.order.push_back(j);
  assign(along, row);
  return row.subspan(along.size());
}

void append_by_qr(const std::vector<Remainder>& faint, size_t n, RankFactor& factor) {
  if (faint.empty()) return;
  const Eigen::Index height = std::ssize(faint[0].rest);
  Eigen::MatrixXd rests(height, std::ssize(faint));
  for (Eigen::Index k = 0; k < rests.cols(); ++k)
    rests.col(k) = Eigen::Map<const Eigen::VectorXd>(faint[k].rest.data(), height);
  const Eigen::ColPivHouseholderQR<Eigen::Ref<Eigen::MatrixXd>> qr(rests);
  for (Eigen::Index k = 0; k < rests.cols(); ++k) {
    const Remainder& next = faint[qr.colsPermutation().indices()[k]];
    const Span row = append_column(next.column, next.along, n, factor);
    for (Eigen::Index i = 0; i <= k && i < height; ++i) row[i] = qr.matrixQR()(i, k);
  }
}

}  // namespace

Cholesky RankFactor::invertible(double least, double stand_in) const {
  const size_t n = order.size();
  const double longest = max_abs(lengths);
  Vector entries = lower;
  for (size_t k = 0; k < n; ++k) {
    if (pivot(k) <= least) entries[k * n + k] = stand_in;
    if (const double length = lengths[order[k]]; length > 0)
      rescale(Span(entries).subspan(k * n, n), length / longest);
  }
  return Cholesky::from_factor(std::move(entries), n);
}

RankFactor reveal_rank(const Rows& rows, size_t columns, ThreadTeam& team,
                       const std::function<void()>& poll) {
  const size_t n = columns;
  Gram sum(n, team);
  for (size_t i = 0; i < rows.size(); ++i) {
    if (i % 128 == 127) poll();
    sum.add(1, rows[i]);
  }
  Vector gram = sum.take();
  RankFactor factor{{}, Vector(n), {}};
  Vector units(n);
  for (size_t i = 0; i < n; ++i) {
    factor.lengths[i] = std::sqrt(gram[i * n + i]);
    units[i] = factor.lengths[i] > 0 ? 1 / factor.lengths[i] : 0;
    for (size_t j = 0; j <= i; ++j) gram[i * n + j] = gram[i * n + j] * units[i] * units[j];
  }
  if (std::optional<Vector> lower = well_conditioned_factor(gram, factor.lengths, poll)) {
    factor.lower = std::move(*lower);
    factor.is_well_conditioned = true;
    factor.order.resize(n);
    std::iota(factor.order.begin(), factor.order.end(), 0);
    return factor;
  }

  const auto [root_rows, leading] =
      pivoted_cholesky(gram, Vector(n, square(kLeastGramPivot)), poll);
  const size_t rank = leading.size();
  const Rows along = root_rows.dense_columns(n);
  factor.lower.resize(n * n);
  Vector corner;
  std::vector<bool> is_leading(n);
  for (const size_t j : leading) {
    append_column(j, along[j].values, n, factor);
    corner.insert(corner.end(), along[j].values.begin(), along[j].values.end());
    is_leading[j] = true;
  }
  const Cholesky root = Cholesky::from_factor(std::move(corner), rank);

  std::vector<Remainder> faint;
  std::vector<Remainder> dependent;
  for (size_t j = 0; j < n; ++j) {
    if (is_leading[j]) continue;
    poll();
    Remainder found = remainder_of(j, rows, units, leading, root);
    if (norm(found.rest) > kDependent) {
      faint.push_back(std::move(found));
    } else {
      dependent.push_back({j, std::move(found.along), {}});
    }
  }
  append_by_qr(faint, n, factor);
  for (const Remainder& column : dependent) append_column(column.column, column.along, n, factor);
  return factor;
}

}  // namespace subgrad
