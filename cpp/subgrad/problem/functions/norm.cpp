#include "subgrad/problem/functions/norm.hpp"

#include "subgrad/problem/functions/loss.hpp"
#include "subgrad/problem/functions/max_affine.hpp"
#include "subgrad/rows/pass.hpp"

namespace subgrad {
namespace {

constexpr double kOne = 1;

// Each tile adds to the subgradient while it is still in the cache.
class EuclideanNorm final : public Function {
 public:
  EuclideanNorm(Matrix a, Strided b) : a_(std::move(a)), b_(b) {}

  double evaluate(View x, Span g, Context& context) override {
    constexpr size_t kMostTasks = 32;  // as each has a sum of its own
    constexpr size_t kPadding = 16;    // keeps the tasks' sums on different cache lines
    const Pass pass{a_, !checked_, 1, kMostTasks};
    const size_t stride = x.size() + kPadding;
    partial_.assign(pass.tasks() * stride, 0);
    pass.run(x, context, [&](const Tile& tile) {
      const Span mine = Span(partial_).subspan(tile.task * stride, x.size() + 1);
      mine.back() += take_residuals(tile);
      a_.add_transposed(tile.first, tile.products, mine);
    });
    checked_ = true;
    set_all(g, 0);
    double total = 0;
    for (size_t begin = 0; begin < partial_.size(); begin += stride) {
      axpy(1, View(partial_).subspan(begin, x.size()), g);
      total += partial_[begin + x.size()];
    }
    if (!std::isfinite(total)) return kInfinity;
    if (total == 0) return total;
    rescale(g, 1 / std::sqrt(total));
    return std::sqrt(total);
  }

  double linearize(const Query& query, Cuts& out, Context& context) override {
    if (!query.recession) return Function::linearize(query, out, context);
    EuclideanNorm homogeneous(a_, repeated(kZero));
    return homogeneous.Function::linearize(query, out, context);
  }

  void describe(Cuts& out) const override {
    const size_t first = out.size();
    out.add({}, {.upper = 0});
    for (size_t i = 0; i < a_.rows; ++i) {
      a_.append_row(i, out.rows);
      out.info.push_back({.lower = b_[i], .upper = b_[i]});
    }
    out.close_cone(first);
  }

  void sample_rows(size_t count, Cuts& out, Context& /*context*/) const override {
    for (size_t i = 0; i < a_.rows; i += 1 + a_.rows / count) {
      a_.append_row(i, out.rows);
      out.info.emplace_back();
    }
  }

  Structure structure() const override {
    return {.conic = true,
            .recession = true,
            .built_in = true,
            .stored_rows = a_.rows,
            .described_rows = a_.rows,
            .described_entries = a_.entries()};
  }

 private:
  // The rows' roundings are independent, so they add up as squares. A sample shows their size.
  double terms(View x) const override {
    constexpr size_t kSample = 16;
    const size_t stride = 1 + a_.rows / kSample;
    Rows copy;
    double squares = 0;
    for (size_t i = 0; i < a_.rows; i += stride) {
      copy.clear();
      a_.append_row(i, copy);
      squares += square(abs_dot(copy[0], x) + std::abs(b_[i]));
    }
    return std::sqrt(squares * static_cast<double>(stride));
  }

  // Turns the tile's products into residuals, and sums their squares.
  double take_residuals(const Tile& tile) const {
    const Span residuals = tile.products;
    for (size_t k = 0; k < residuals.size(); ++k) residuals[k] -= b_[tile.first + k];
    return dot(residuals, residuals);
  }

  Matrix a_;
  Strided b_;
  bool checked_ = false;  // a pass has found all entries finite
  Vector partial_;        // for each task: A^T r, and then |r|^2
};

}  // namespace

FunctionPtr make_norm(Matrix a, Strided b, double order) {
  if (std::isinf(order)) return make_max_norm(std::move(a), b);
  if (order == 1) return make_loss(make_stored_loss_rows(std::move(a), b, repeated(kOne)), {-1, 1});
  return std::make_shared<EuclideanNorm>(std::move(a), b);
}

}  // namespace subgrad
