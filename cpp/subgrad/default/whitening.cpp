#include "subgrad/default/whitening.hpp"

#include "subgrad/default/tuning.hpp"
#include "subgrad/kernels/gram.hpp"
#include "subgrad/kernels/pivoted_qr.hpp"

namespace subgrad {
namespace {

// An even sample of the dense cuts as unit rows, one after another.
Vector dense_sample(const Cuts& cuts, View units) {
  const size_t n = units.size();
  std::vector<size_t> dense;
  dense.reserve(cuts.size());
  for (size_t i = 0; i < cuts.size(); ++i) {
    if (cuts.info[i].owner >= kObjective && 2 * cuts.rows[i].values.size() > n) dense.push_back(i);
  }
  if (dense.size() <= n || 2 * dense.size() < cuts.size()) return {};
  const size_t count =
      std::min(dense.size(), tuning::kWhiteningRowsPerVariable * n + tuning::kSampleRows);
  Vector sample(count * n);
  for (size_t k = 0; k < count; ++k) {
    const Span row = Span(sample).subspan(k * n, n);
    axpy(1, cuts.rows[dense[k * dense.size() / count]], row);
    for (size_t j = 0; j < n; ++j) row[j] /= units[j];
    if (const double length = norm(row); length > 0) rescale(row, 1 / length);
  }
  return sample;
}

// Whether every column that has entries keeps a fair share of its length beside those before it.
bool is_well_conditioned(View sample, size_t n, Context& context) {
  Gram gram(n, context.team);
  for (size_t first = 0; first < sample.size(); first += n) gram.add(1, {sample.subspan(first, n)});
  Vector matrix = gram.take();
  Vector squares(n);
  for (size_t j = 0; j < n; ++j) {
    if (matrix[j * n + j] == 0) matrix[j * n + j] = 1;
    squares[j] = matrix[j * n + j];
  }
  const std::optional<Cholesky> factor = Cholesky::of(std::move(matrix), n, context.poll);
  for (size_t j = 0; j < n && factor; ++j) {
    if (factor->row(j)[j] < tuning::kNearlyDependent * std::sqrt(squares[j])) return false;
  }
  return factor.has_value();
}

}  // namespace

std::optional<Whitening> whiten(const Cuts& cuts, View units, Context& context) {
  const size_t n = units.size();
  if (n < 2 || n > tuning::kMostWhitenedVariables) return std::nullopt;
  const Vector sample = dense_sample(cuts, units);
  if (max_abs(sample) == 0 || is_well_conditioned(sample, n, context)) return std::nullopt;

  PivotedQr qr = pivoted_qr(sample, n);
  rescale(qr.lower, 1 / std::abs(qr.lower[0]));
  // What a dependent column has left is rounding, which must not be blown up.
  size_t rank = 0;
  while (rank < n && std::abs(qr.lower[rank * n + rank]) > tuning::kDependent) ++rank;
  if (std::abs(qr.lower[(rank - 1) * (n + 1)]) > tuning::kNearlyDependent) return std::nullopt;
  for (size_t j = rank; j < n; ++j) {
    set_all(Span(qr.lower).subspan(j * n + rank, n - rank), 0);
    qr.lower[j * n + j] = 1;
  }
  return Whitening{std::move(qr.order), Cholesky::from_factor(std::move(qr.lower), n)};
}

}  // namespace subgrad
