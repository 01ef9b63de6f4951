#include "subgrad/problem/functions/quadratic.hpp"

namespace subgrad {
namespace {

// A sum of products, as accurate as in twice the precision (Ogita, Rump and Oishi).
struct CompensatedSum {
  double high = 0;
  double low = 0;

  void add(double first, double second) {
    const double product = first * second;
    const double sum = high + product;
    const double taken = sum - high;
    low += std::fma(first, second, -product) + ((high - (sum - taken)) + (product - taken));
    high = sum;
  }
};

// Weights w with |x|^T |P| |x| <= sum of w_j x_j^2, which follow the variables' units.
Vector term_weights(const Matrix& p) {
  Vector roots = p.diagonal();
  for (double& entry : roots) entry = std::sqrt(std::abs(entry));
  Vector inverses = roots;
  for (double& entry : inverses) entry = entry > 0 ? 1 / entry : 0;
  Vector weights(p.rows);
  Rows copy;
  for (size_t j = 0; j < p.rows; ++j) {
    copy.clear();
    p.append_row(j, copy);
    weights[j] = roots[j] * abs_dot(copy[0], inverses);
  }
  return weights;
}

class Quadratic final : public Function {
 public:
  Quadratic(Matrix p, Vector q, Concavity concavity, double offset)
      : p_(std::move(p)),
        q_(std::move(q)),
        concavity_(concavity.bound.begin(), concavity.bound.end()),
        concave_share_(concavity.share),
        offset_(offset),
        term_weights_(term_weights(p_)) {}

  double evaluate(View x, Span g, Context& /*context*/) override {
    constexpr double kMostCancellation = 1e5;  // leaves eleven digits
    p_.multiply(0, x, g);
    double value = dot(g, x) / 2 + dot(q_, x) + offset_;
    axpy(1, q_, g);
    terms_ = abs_dot(q_, x);
    for (size_t j = 0; j < x.size(); ++j) terms_ += term_weights_[j] * square(x[j]);
    if (terms_ > kMostCancellation * std::abs(value)) {
      value = evaluate_compensated(x, g);
      terms_ *= kEpsilon * static_cast<double>(x.size());
    }
    if (std::isfinite(value)) return value;
    return kInfinity;
  }

  // Along a direction d the function is finite only if Pd = 0, and is then <q, d>.
  double linearize(const Query& query, Cuts& out, Context& context) override {
    if (!query.recession) return Function::linearize(query, out, context);
    for (size_t i = 0; i < p_.rows; ++i) {
      p_.append_row(i, out.rows);
      out.info.push_back({.lower = 0, .upper = 0, .id = static_cast<std::int64_t>(i + 1)});
    }
    out.add({q_}, {.upper = 0, .id = 0});
    return dot(q_, query.x);
  }

  Structure structure() const override {
    return {.recession = true,
            .built_in = true,
            .hessian = &p_,
            .concavity = {concavity_, concave_share_},
            .slope = q_,
            .offset = offset_};
  }

 private:
  double terms(View /*x*/) const override { return terms_; }

  double evaluate_compensated(View x, Span g) {
    CompensatedSum value{offset_};
    for (size_t j = 0; j < x.size(); ++j) {
      copy_.clear();
      p_.append_row(j, copy_);
      const Row row = copy_[0];
      CompensatedSum product;
      for (size_t k = 0; k < row.values.size(); ++k) product.add(row.values[k], x[row.column(k)]);
      value.add(product.high, x[j] / 2);
      value.add(product.low, x[j] / 2);
      value.add(q_[j], x[j]);
      product.add(q_[j], 1);
      g[j] = product.high + product.low;
    }
    return value.high + value.low;
  }

  Matrix p_;
  Vector q_;
  Vector concavity_;
  double concave_share_;
  double offset_;
  Vector term_weights_;
  double terms_ = 0;
  Rows copy_;
};

}  // namespace

FunctionPtr make_quadratic(Matrix p, Vector q, Concavity concavity, double offset) {
  return std::make_shared<Quadratic>(std::move(p), std::move(q), concavity, offset);
}

}  // namespace subgrad
