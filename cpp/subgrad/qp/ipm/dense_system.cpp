#include "subgrad/kernels/cholesky.hpp"
#include "subgrad/kernels/gram.hpp"
#include "subgrad/qp/ipm/kkt_system.hpp"
#include "subgrad/qp/work.hpp"

namespace subgrad {
namespace {

class DenseSystem final : public KktSystem {
 public:
  explicit DenseSystem(const Program& program) : program_(program), size_(program.variables()) {}

  Cost cost() const override {
    const auto n = static_cast<double>(size_);
    double work = kTileWork * n * n * n / 6 + (32 * kVectorWork + kSparseWork) * n * n;
    for (size_t i = 0; i < program_.rows.size(); ++i) {
      const size_t entries = program_.rows[i].values.size();
      const bool dense = Gram::is_dense(entries, size_) || program_.info[i].is_cone();
      work += dense ? kTileWork * n * (n + 32) / 2 : square(static_cast<double>(entries));
    }
    return {work, 2 * (kVectorWork * n * n + static_cast<double>(program_.rows.cost())),
            sizeof(double) * n * n};
  }

  bool factor(const KktDiagonal& kkt, Context& context) override {
    factor_.reset();
    Gram gram(size_, context.team);
    for (size_t i = 0; i < program_.rows.size(); ++i) {
      if (i % 128 == 127) context.poll();
      if (!program_.info[i].is_cone())
        gram.add(1 / std::sqrt(kkt.inverse_curvature[i]), program_.rows[i]);
    }
    for (size_t c = 0; c < kkt.cones.size(); ++c) add_cone(kkt, c, gram, context);
    factor_ = factor_with_curvature(gram.take(), program_, kkt.curvature, context);
    return factor_.has_value();
  }

  void solve(const KktDiagonal& kkt, Span f, Span h) override {
    if (!factor_) return;
    products_.assign(h.begin(), h.end());
    multiply_by_curvature(kkt, products_);
    program_.rows.add_transposed(products_, f);
    factor_->solve(f);
    factor_->solve_transposed(f);
    program_.rows.multiply(0, f, products_);
    for (size_t i = 0; i < h.size(); ++i) h[i] = products_[i] - h[i];
    multiply_by_curvature(kkt, h);
  }

 private:
  // Adds the rows of W^-1 A: ConeScaling::apply, with whole rows in place of numbers.
  void add_cone(const KktDiagonal& kkt, size_t c, Gram& gram, Context& context) const {
    const size_t first = kkt.cones[c].first;
    const ConeScaling& scaling = kkt.scalings[c];
    const auto values = scaling.inverse_root(kkt.inverse_curvature[first]);
    Vector along(size_);
    Vector against(size_);
    for (size_t k = 0; k < kkt.cones[c].size; ++k) {
      axpy(scaling.along[k], program_.rows[first + k], along);
      axpy(scaling.against[k], program_.rows[first + k], against);
    }
    gram.add(values.along, {along});
    gram.add(values.against, {against});
    Vector row(size_);
    for (size_t k = 0; k < kkt.cones[c].size; ++k) {
      if (k % 128 == 1) context.poll();
      set_all(row, 0);
      axpy(-scaling.along[k], along, row);
      axpy(-scaling.against[k], against, row);
      axpy(1, program_.rows[first + k], row);
      gram.add(values.across, {row});
    }
  }

  void multiply_by_curvature(const KktDiagonal& kkt, Span values) const {
    for (size_t i = 0; i < values.size(); ++i) {
      if (!program_.info[i].is_cone()) values[i] /= kkt.inverse_curvature[i];
    }
    for (size_t c = 0; c < kkt.cones.size(); ++c) {
      const auto [first, size, kind] = kkt.cones[c];
      const auto [along, against, across] = kkt.scalings[c].squared(kkt.inverse_curvature[first]);
      kkt.scalings[c].apply({1 / along, 1 / against, 1 / across}, values.subspan(first, size));
    }
  }

  const Program& program_;

  size_t size_;
  std::optional<Cholesky> factor_;
  Vector products_;
};

}  // namespace

std::unique_ptr<KktSystem> make_dense_system(const Program& program) {
  return std::make_unique<DenseSystem>(program);
}

}  // namespace subgrad
