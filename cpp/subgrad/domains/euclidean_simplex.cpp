#include "subgrad/domains/euclidean_simplex.hpp"

#include "subgrad/domains/expansion.hpp"
#include "subgrad/domains/simplex.hpp"

namespace subgrad {
namespace {

class EuclideanSimplex final : public Simplex {
 public:
  using Simplex::Simplex;

  // Works with the move x - T rather than with T, so that short steps keep their digits. The
  // support shrinks as in Michelot's algorithm, and theta is the multiplier of sum x = 1.
  Phi step(PointView from, View g, double lambda, PointSpan to) const override {
    const double least = std::ranges::min(g);
    const Span in_support = to.x;
    set_all(in_support, 1);
    double mean = 0;
    double theta = 0;
    for (bool dropped = lambda > 0; dropped;) {
      double count = 0;
      double g_sum = 0;
      double lost = 0;
      for (size_t j = 0; j < size(); ++j) {
        count += in_support[j];
        g_sum += in_support[j] * (g[j] - least);
        lost += (1 - in_support[j]) * from.x[j];
      }
      mean = g_sum / count;
      theta = -(lambda * g_sum + lost) / count;
      dropped = false;
      for (size_t j = 0; j < size(); ++j) {
        if (in_support[j] == 0 || lambda * (g[j] - least) + theta <= from.x[j]) continue;
        in_support[j] = 0;
        dropped = true;
      }
    }
    Phi phi;
    for (size_t j = 0; j < size(); ++j) {
      const double wanted = lambda * (g[j] - least) + theta;
      const double taken = std::min(from.x[j], wanted);
      phi.value += taken * (wanted - taken / 2);
      if (lambda > 0) phi.slope += taken * wanted / lambda;
      phi.curvature += in_support[j] * square(g[j] - least - mean);
      to.x[j] = from.x[j] - taken;
    }
    return phi;
  }

  // |x|_1 is constant here.
  void composite_step(PointView from, View g, SimpleTerm term, PointSpan to) const override {
    for (size_t j = 0; j < size(); ++j) to.x[j] = (from.x[j] - g[j]) / (1 + term.l2);
    project(to.x);
  }

  bool expand(PointView /*from*/, PointView at, View pull, size_t offset,
              Expansion& out) const override {
    set_all(Span(out.lower).subspan(offset, size()), 0);
    expand_sum(at.x, pull, offset, out);
    return true;
  }

  double farthest(PointView from) const override {
    return (dot(from.x, from.x) + 1) / 2 - std::ranges::min(from.x);
  }

  double diameter() const override { return 1; }
};

}  // namespace

DomainPtr make_euclidean_simplex(size_t size) { return std::make_shared<EuclideanSimplex>(size); }

}  // namespace subgrad
