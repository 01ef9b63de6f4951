#include "subgrad/kernels/cholesky.hpp"

#include <Eigen/Cholesky>

namespace subgrad {
namespace {

// Eigen is column-major, so it sees our rows of L as the columns of L^T.
auto transposed_factor(const Vector& factor, size_t size) {
  const auto n = static_cast<Eigen::Index>(size);
  return Eigen::Map<const Eigen::MatrixXd>(factor.data(), n, n);
}

auto head(Span x, size_t size) {
  return Eigen::Map<Eigen::VectorXd>(x.data(), static_cast<Eigen::Index>(size));
}

}  // namespace

std::optional<Cholesky> Cholesky::of(Vector matrix, size_t size) {
  const auto n = static_cast<Eigen::Index>(size);
  Eigen::Map<Eigen::MatrixXd> entries(matrix.data(), n, n);
  const Eigen::LLT<Eigen::Ref<Eigen::MatrixXd>, Eigen::Upper> in_place(entries);
  if (in_place.info() != Eigen::Success || !entries.diagonal().allFinite()) return std::nullopt;
  return Cholesky(std::move(matrix), size);
}

void Cholesky::solve(Span x) const {
  transposed_factor(factor_, size_)
      .transpose()
      .triangularView<Eigen::Lower>()
      .solveInPlace(head(x, size_));
}

void Cholesky::solve_transposed(Span x) const {
  transposed_factor(factor_, size_).triangularView<Eigen::Upper>().solveInPlace(head(x, size_));
}

void Cholesky::multiply_transposed(Span x) const {
  head(x, size_) =
      transposed_factor(factor_, size_).triangularView<Eigen::Upper>() * head(x, size_);
}

}  // namespace subgrad
