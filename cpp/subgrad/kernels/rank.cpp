#include "subgrad/kernels/pivoted_qr.hpp"

#include <Eigen/QR>

namespace subgrad {

PivotedQr pivoted_qr(View rows, size_t size) {
  const auto n = static_cast<Eigen::Index>(size);
  const Eigen::ColPivHouseholderQR<Eigen::MatrixXd> qr(Eigen::MatrixXd(
      Eigen::Map<const Eigen::MatrixXd>(rows.data(), n, std::ssize(rows) / n).transpose()));
  PivotedQr result{{}, Vector(size * size)};
  for (Eigen::Index k = 0; k < n; ++k) {
    result.order.push_back(qr.colsPermutation().indices()[k]);
    for (Eigen::Index i = 0; i <= k; ++i) result.lower[k * n + i] = qr.matrixQR()(i, k);
  }
  return result;
}

}  // namespace subgrad
