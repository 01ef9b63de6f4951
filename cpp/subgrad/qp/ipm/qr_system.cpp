#include "subgrad/kernels/cholesky.hpp"
#include "subgrad/kernels/thin_qr.hpp"
#include "subgrad/qp/ipm/kkt_system.hpp"
#include "subgrad/qp/work.hpp"

namespace subgrad {
namespace {

// Orthogonal factors need none, so theirs is lost beside the step's own terms.
constexpr double kOrthogonalRegularization = 1e-18;

// The matrix that is factorised has the rows of W^-1 A, and below them a root of H + curvature.
class QrSystem final : public KktSystem {
 public:
  explicit QrSystem(const Program& program)
      : program_(program),

        rows_(program.rows.size()),
        size_(program.variables()),
        factors_(rows_ + size_) {}

  Cost cost() const override {
    const auto n = static_cast<double>(size_);
    const double entries = static_cast<double>(rows_ + size_) * n;
    return {2 * kVectorWork * entries * n, 5 * kVectorWork * entries, 3 * sizeof(double) * entries};
  }

  double least_regularization() const override { return kOrthogonalRegularization; }

  bool factor(const KktDiagonal& kkt, Context& context) override {
    const std::optional<Cholesky> root =
        factor_with_curvature(Vector(size_ * size_), program_, kkt.curvature, context);
    if (!root) return false;
    if (columns_.size() == 0) columns_ = program_.rows.dense_columns(size_);
    factors_.reset(rows_ + size_);
    Vector column(rows_ + size_);
    for (size_t j = 0; j < size_; ++j) {
      context.poll();
      assign(columns_[j].values, column);
      divide_by_root(kkt, Span(column).first(rows_));
      assign(root->row(j), Span(column).subspan(rows_));
      factors_.split({column}, parts_);
      if (!std::isnormal(norm(parts_.outside))) return false;
      factors_.append_column(parts_);
    }
    return true;
  }

  // dy comes from Q, and not from A dz - h, whose rounding a large curvature would magnify.
  void solve(const KktDiagonal& kkt, Span f, Span h) override {
    divide_by_root(kkt, h);
    Vector column(rows_ + size_);
    assign(h, column);
    factors_.split({column}, parts_);
    factors_.solve_transposed(f);
    rescale(parts_.outside, -1);
    factors_.add_columns(f, parts_.outside);
    assign(View(parts_.outside).first(rows_), h);
    divide_by_root(kkt, h);
    axpy(1, parts_.inside, f);
    factors_.solve(f);
  }

 private:
  void divide_by_root(const KktDiagonal& kkt, Span values) const {
    for (size_t i = 0; i < values.size(); ++i) {
      if (!program_.info[i].is_cone()) values[i] /= std::sqrt(kkt.inverse_curvature[i]);
    }
    for (size_t c = 0; c < kkt.cones.size(); ++c) {
      const auto [first, size, kind] = kkt.cones[c];
      const ConeScaling& scaling = kkt.scalings[c];
      scaling.apply(scaling.inverse_root(kkt.inverse_curvature[first]),
                    values.subspan(first, size));
    }
  }

  const Program& program_;

  size_t rows_;
  size_t size_;
  Rows columns_;
  ThinQr factors_;
  Split parts_;
};

}  // namespace

std::unique_ptr<KktSystem> make_qr_system(const Program& program) {
  return std::make_unique<QrSystem>(program);
}

}  // namespace subgrad
