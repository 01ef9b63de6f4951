#include "subgrad/problem/constraints/nonsymmetric_constraints.hpp"

#include <utility>

#include "subgrad/problem/constraints/family.hpp"
#include "subgrad/rows/pass.hpp"

namespace subgrad {
namespace {

class NonsymmetricConstraints final : public Family {
 public:
  NonsymmetricConstraints(Matrix a, View b, View alphas)
      : Family(alphas.size()),
        a_(std::move(a)),
        b_(b),
        alphas_(alphas),
        exponentials_(std::ranges::count(alphas, 0.0)) {}

  Structure structure() const override {
    return {.conic = true,
            .recession = true,
            .built_in = true,
            .stored_rows = a_.rows,
            .described_rows = a_.rows,
            .described_entries = a_.entries(),
            .exponential_cones = exponentials_};
  }

  void describe(Cuts& out) const override {
    out.reserve_more(a_.rows, a_.row_length());
    for (size_t i = 0; i < size(); ++i) {
      const Block cone = block(i);
      const size_t first = out.size();
      const size_t either_sign = cone.first + (alphas_[i] == 0 ? 1 : 2);  // of its dual
      for (size_t k = cone.first; k < cone.end(); ++k) {
        const double one = 1;
        a_.append_row(k, out.rows);
        out.info.push_back({.lower = k == either_sign ? b_[k] : -kInfinity,
                            .upper = b_[k],
                            .member = static_cast<std::int64_t>(i),
                            .payload = Payload::of_vector({&one, 1}, k, a_.rows)});
      }
      out.close_cone_if_solid(first, cone.kind);
      for (size_t k = 0; k < cone.size && out.info.back().is_linear(); ++k)
        out.info[first + k].id = static_cast<std::int64_t>(cone.first + k);
    }
  }

 private:
  Block block(size_t i) const {
    return {3 * i, 3, alphas_[i] == 0 ? ConeKind(ExponentialCone()) : PowerCone(alphas_[i])};
  }

  void compute_values(const Query& query, Span values, Context& context) override {
    const bool checks_entries = duals_.empty();
    duals_.resize(a_.rows);
    sizes_.resize(a_.rows);
    Pass{a_, checks_entries}.run(query.x, context, [&](const Tile& tile) {
      for (size_t k = 0; k < tile.products.size(); ++k) {
        const double b = query.recession ? 0 : b_[tile.first + k];
        duals_[tile.first + k] = b - tile.products[k];
        sizes_[tile.first + k] = std::abs(b) + std::abs(tile.products[k]);
      }
    });
    for (size_t i = 0; i < size(); ++i) {
      const Block cone = block(i);
      values[i] = cone.kind->violation(cone.of(duals_));
      if (std::isnan(values[i])) values[i] = kInfinity;  // a product has overflowed
    }
  }

  double subgradient(const Query& /*query*/, size_t i, double value, Span g) override {
    set_all(g, 0);
    a_.add_transposed(3 * i, block(i).of(duals_), g);
    return value;
  }

  double terms(const Query& /*query*/, size_t i) const override {
    return abs_dot(block(i).of(duals_), block(i).of(sizes_));
  }

  PayloadPtr payload(size_t i) const override {
    return Payload::of_vector(block(i).of(duals_), 3 * i, a_.rows);
  }

  Matrix a_;
  View b_;
  View alphas_;
  size_t exponentials_;
  // By row, at the last x: the duals that show the violations, and the sizes of the terms.
  Vector duals_;
  Vector sizes_;
};

}  // namespace

ConstraintsPtr make_nonsymmetric_constraints(Matrix a, View b, View alphas) {
  return std::make_shared<NonsymmetricConstraints>(std::move(a), b, alphas);
}

}  // namespace subgrad
