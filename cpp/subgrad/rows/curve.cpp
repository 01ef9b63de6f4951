#include "subgrad/rows/curve.hpp"

#include <array>

#include "subgrad/rows/pass.hpp"

namespace subgrad {
namespace {

// Far beyond any step that is taken, so it binds only where the curvature has all but underflowed.
constexpr double kExponentReach = 1e4;
// Stands for 0 under a logarithm. Its inverse squared is still a number.
constexpr double kLeastArgument = 1e-150;

void take_logs(View x, Span out) {
  for (size_t k = 0; k < x.size(); ++k) out[k] = std::max(x[k], kLeastArgument);
  kernels().log(out.data(), x.size());
}

// ln(1 + e^-r)
class Logistic final : public Curve {
 public:
  Logistic() : Curve({-1, 0, kExponentReach}) {}

  void evaluate(View r, Derivatives out) const override {
    const Span e = out.curvature;
    for (size_t k = 0; k < r.size(); ++k) e[k] = -std::abs(r[k]);
    kernels().exp(e.data(), r.size());
    for (size_t k = 0; k < r.size(); ++k) out.value[k] = 1 + e[k];
    kernels().log(out.value.data(), r.size());
    for (size_t k = 0; k < r.size(); ++k) {
      const double larger = 1 / (1 + e[k]);  // of the two probabilities
      const double lost = e[k] - ((1 + e[k]) - 1);
      out.value[k] += lost * larger + std::max(-r[k], 0.0);
      out.slope[k] = -larger * std::max(e[k], static_cast<double>(r[k] < 0));
      out.curvature[k] = e[k] * larger * larger;
    }
  }

  // p ln p + q ln q, for p = -y and q = 1 - p
  void conjugate(View y, Span out) const override {
    std::array<double, kTileRows> logs;
    for (size_t k = 0; k < y.size(); ++k) {
      out[k] = -y[k];
      logs[k] = 1 + y[k];
    }
    take_logs(out, out);
    take_logs({logs.data(), y.size()}, logs);
    for (size_t k = 0; k < y.size(); ++k) {
      const double q = 1 + y[k];
      out[k] = -y[k] * out[k] + q * logs[k] + (y[k] - (q - 1));  // the last is what q has lost
    }
  }
};

// e^r
class Exponential final : public Curve {
 public:
  Exponential() : Curve({0, kInfinity, kExponentReach}) {}

  void evaluate(View r, Derivatives out) const override {
    assign(r, out.value);
    kernels().exp(out.value.data(), r.size());
    assign(out.value, out.slope);
    assign(out.value, out.curvature);
  }

  void conjugate(View y, Span out) const override {
    take_logs(y, out);
    for (size_t k = 0; k < y.size(); ++k) out[k] = y[k] * (out[k] - 1);
  }
};

// -ln r
class NegativeLog final : public Curve {
 public:
  NegativeLog() : Curve({-kInfinity, 0, kInfinity, true}) {}

  void evaluate(View r, Derivatives out) const override {
    take_logs(r, out.value);
    for (size_t k = 0; k < r.size(); ++k) {
      out.value[k] = r[k] >= kLeastArgument ? -out.value[k] : kInfinity;
      out.slope[k] = -1 / std::max(r[k], kLeastArgument);
      out.curvature[k] = square(out.slope[k]);
    }
  }

  void conjugate(View y, Span out) const override {
    for (size_t k = 0; k < y.size(); ++k) out[k] = -y[k];
    take_logs(out, out);
    for (size_t k = 0; k < y.size(); ++k)
      out[k] = -y[k] >= kLeastArgument ? -1 - out[k] : kInfinity;
  }
};

// r ln r
class Entropy final : public Curve {
 public:
  Entropy() : Curve({-kInfinity, kInfinity, kInfinity, true}) {}

  void evaluate(View r, Derivatives out) const override {
    take_logs(r, out.slope);
    for (size_t k = 0; k < r.size(); ++k) {
      out.value[k] = r[k] >= 0 ? r[k] * out.slope[k] : kInfinity;
      out.slope[k] += 1;
      out.curvature[k] = 1 / std::max(r[k], kLeastArgument);
    }
  }

  void conjugate(View y, Span out) const override {
    for (size_t k = 0; k < y.size(); ++k) out[k] = y[k] - 1;
    kernels().exp(out.data(), y.size());
  }
};

}  // namespace

const Curve& Curve::of(CurveKind kind) {
  static const Logistic kLogistic;
  static const Exponential kExponential;
  static const NegativeLog kNegativeLog;
  static const Entropy kEntropy;
  static const std::array<const Curve*, 4> kCurves{&kLogistic, &kExponential, &kNegativeLog,
                                                   &kEntropy};
  return *kCurves.at(static_cast<size_t>(kind) - 1);
}

}  // namespace subgrad
