#include "subgrad/qp/metric.hpp"

namespace subgrad {

void Metric::apply(Span z) const {
  if (factor_) factor_->multiply_transposed(z);
  for (size_t j = 0; j < z.size(); ++j) z[j] *= scale_[j];
}

void Metric::undo(Span u) const {
  for (size_t j = 0; j < u.size(); ++j) u[j] /= scale_[j];
  if (factor_) factor_->solve_transposed(u);
}

void Metric::apply_to_slope(Span g) const {
  if (factor_) factor_->solve(g);
  for (size_t j = 0; j < g.size(); ++j) g[j] /= scale_[j];
}

void Metric::append_row(Row row, Rows& out) const {
  if (factor_ || !row.columns) {
    const Span entries = out.add_dense(factor_ ? scale_.size() : row.values.size());
    axpy(1, row, entries);
    apply_to_slope(entries);
    return;
  }
  for (size_t k = 0; k < row.values.size(); ++k)
    out.push(row.columns[k], row.values[k] / scale_[row.columns[k]]);
  out.close();
}

}  // namespace subgrad
