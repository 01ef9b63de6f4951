#include <numeric>
#include <tuple>
#include <utility>

#include "subgrad/kernels/ordering.hpp"
#include "subgrad/kernels/sparse_ldl.hpp"
#include "subgrad/qp/ipm/condensed_rows.hpp"
#include "subgrad/qp/ipm/kkt_system.hpp"
#include "subgrad/qp/ipm/tuning.hpp"
#include "subgrad/qp/tuning.hpp"
#include "subgrad/qp/work.hpp"

namespace subgrad {
namespace {

// Eliminating a longer column first would fill in a dense block of that size.
constexpr size_t kLongestEarlyColumn = 128;
// In multiplications per entry: a factor this cheap is not worth a second ordering.
constexpr double kCheapFactor = 100;
// The stable order saves so many refinements and steps that it may cost this many times more.
constexpr double kStableOrderCost = 5;

// The unknowns are dz, the dy of the rows that are not condensed, and two for each cone. A cone's
// W^2 is dense, but it is a multiple of I plus one outer product minus another, and each of those
// becomes a row (as in ECOS).
Rows lower_triangle(const Program& program, const CondensedRows& condensed) {
  Rows lower = condensed.hessian();
  for (const size_t i : condensed.others()) {
    const Row row = program.rows[i];
    for (size_t k = 0; k < row.values.size(); ++k) {
      if (row.values[k] != 0) lower.push(row.column(k), row.values[k]);
    }
    lower.close();
  }
  for (const Block& cone : program.cones) {
    const size_t first = program.variables() + condensed.place_among_others(cone.first);
    for (int product = 0; product < 2; ++product) {
      for (size_t k = 0; k < cone.size; ++k) lower.push(first + k, 0);
      lower.close();
    }
  }
  return lower;
}

// A free variable's own pivot is only the regularisation, and so is an equality's. Dividing by one
// would swamp its neighbours, so each waits for a neighbour that has a pivot of its own: the
// variable for its shortest inequality, and the equality for its bounded or curved variables.
std::vector<bool> early_unknowns(const Program& program, const CondensedRows& condensed,
                                 const Rows& lower) {
  const size_t n = program.variables();
  const size_t none = lower.size();
  // In a tall program, minimum degree would take these rows first in any case, but slowly.
  const size_t longest_early = std::max(tuning::kLongestEarlyRow, program.rows.entries() / n / 2);
  std::vector<bool> early(lower.size());
  std::vector<size_t> counts(n);
  std::vector<size_t> shortest(n, none);
  for (size_t i = 0; i < condensed.others().size(); ++i) {
    const Row row = lower[n + i];
    const bool equality = program.info[condensed.others()[i]].is_equality();
    early[n + i] = is_tall(program) && row.values.size() <= longest_early && !equality;
    for (const Column j : std::span(row.columns, row.values.size())) {
      ++counts[j];
      if (equality) {
        early[j] = true;
      } else if (shortest[j] == none || row.values.size() < lower[shortest[j]].values.size()) {
        shortest[j] = n + i;
      }
    }
  }
  for (size_t j = 0; j < n; ++j) {
    const bool coupled = j < program.coupling.size() && !program.coupling[j].values.empty();
    const bool stiff = std::isfinite(program.lower[j]) || std::isfinite(program.upper[j]) ||
                       program.diagonal[j] > 0;
    const bool is_short = counts[j] <= kLongestEarlyColumn && !condensed.has_variable(j);
    early[j] = early[j] && stiff && !coupled && is_short;
    if (stiff || !is_short || shortest[j] == none) continue;
    // An early row ties all its variables together, which a dense one cannot be allowed to.
    const double fill = square(static_cast<double>(lower[shortest[j]].values.size()));
    if (fill <= kCheapFactor * static_cast<double>(lower.entries())) early[shortest[j]] = true;
  }
  for (size_t i = n; i < early.size(); ++i) {
    for (size_t k = 0; k < lower[i].values.size() && early[i]; ++k)
      early[lower[i].columns[k]] = false;
  }
  return early;
}

// The stable order, unless that fills in much more than the sparsest.
SparseLdl freshly_ordered(const Program& program, const CondensedRows& condensed, const Rows& lower,
                          const std::vector<bool>& early, const SparseLdl::Poll& poll) {
  SparseLdl stable(lower, minimum_degree_order(lower, early, poll), poll);
  const double affordable = kCheapFactor * static_cast<double>(lower.entries());
  const auto early_rows = std::count(early.begin() + std::ssize(program.lower), early.end(), true) +
                          std::ssize(program.info) - std::ssize(condensed.others());
  const bool is_sparsest =
      std::ranges::count(early, true) == 0 || std::cmp_greater(early_rows, 2 * program.variables());
  if (stable.multiplications() <= affordable || is_sparsest) return stable;
  SparseLdl sparsest(lower, minimum_degree_order(lower, poll), poll);
  const bool is_dear = stable.multiplications() > kStableOrderCost * sparsest.multiplications();
  return is_dear ? sparsest : stable;
}

// The old unknowns in their order. A new one goes first if it is early, and otherwise after the
// last of its old neighbours, which keeps its fill on the paths between those.
std::vector<Column> extended_order(const Ordering& last, size_t variables, size_t rows,
                                   const Rows& lower, const std::vector<bool>& early) {
  std::vector<size_t> places(lower.size());  // from 1 on, and 0 for a new one
  for (size_t place = 0; place < last.order.size(); ++place) {
    size_t k = last.order[place];
    if (k >= last.variables + last.rows.size()) k += rows - last.rows.size();
    if (k >= last.variables) k += variables - last.variables;
    places[k] = place + 1;
  }
  std::vector<size_t> after = places;
  const auto follow = [&](size_t k, size_t neighbour) {
    if (places[k] == 0 && !early[k]) after[k] = std::max(after[k], places[neighbour]);
  };
  for (size_t i = 0; i < lower.size(); ++i) {
    for (const Column j : std::span(lower[i].columns, lower[i].values.size())) {
      follow(i, j);
      follow(j, i);
    }
  }
  std::vector<Column> order(lower.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](Column k) { return std::tuple(after[k], places[k] == 0, k); });
  return order;
}

// The last ordering serves until its fill costs a solve more than finding a new one does.
SparseLdl ordered_factors(const Program& program, const CondensedRows& condensed, const Rows& lower,
                          std::optional<Ordering>& last, Context& context) {
  const std::vector<size_t>& rows = condensed.others();
  const std::vector<bool> early = early_unknowns(program, condensed, lower);
  if (last && std::ranges::mismatch(last->rows, rows).in1 == last->rows.end()) {
    SparseLdl factors(lower, extended_order(*last, program.variables(), rows.size(), lower, early),
                      context.poll);
    const double more =
        tuning::kBarrierSteps * kSparseWork * (factors.multiplications() - last->multiplications);
    if (more <= ordering_work(static_cast<double>(lower.entries()), 0)) {
      last = {factors.order(), program.variables(), rows, last->multiplications};
      return factors;
    }
  }
  ++context.counts["orderings"];
  SparseLdl factors = freshly_ordered(program, condensed, lower, early, context.poll);
  last = {factors.order(), program.variables(), rows, factors.multiplications()};
  return factors;
}

class SparseSystem final : public KktSystem {
 public:
  SparseSystem(const Program& program, std::optional<Ordering>& ordering, Context& context)
      : program_(program),
        condensed_(program),
        lower_(lower_triangle(program, condensed_)),
        factors_(ordered_factors(program, condensed_, lower_, ordering, context)),
        diagonal_(lower_.size()),
        unknowns_(lower_.size()) {}

  Cost cost() const override {
    const double entries = factors_.entries() + static_cast<double>(condensed_.entries());
    const double multiplications =
        factors_.multiplications() + static_cast<double>(condensed_.multiplications());
    return {kSparseWork * (multiplications + 4 * entries), 2 * kSparseWork * entries,
            factors_.bytes()};
  }

  bool factor(const KktDiagonal& kkt, Context& context) override {
    const size_t n = program_.variables();
    const std::vector<size_t>& rows = condensed_.others();
    const size_t m = rows.size();
    for (size_t j = 0; j < n; ++j) diagonal_[j] = program_.diagonal[j] + kkt.curvature[j];
    for (size_t i = 0; i < m; ++i) diagonal_[n + i] = -kkt.inverse_curvature[rows[i]];
    for (size_t c = 0; c < kkt.cones.size(); ++c) {
      const auto [first, size, kind] = kkt.cones[c];
      const auto [along, against, across] = kkt.scalings[c].squared(kkt.inverse_curvature[first]);
      set_all(Span(diagonal_).subspan(n + condensed_.place_among_others(first), size), -across);
      set_outer_product(n + m + 2 * c, along - across, 1, kkt.scalings[c].along);
      // Short of the whole difference by its rounding, so that the block stays definite.
      set_outer_product(n + m + 2 * c + 1, across * (1 - 64 * kEpsilon) - against, -1,
                        kkt.scalings[c].against);
    }
    condensed_.add_to_matrix(kkt.inverse_curvature, lower_, diagonal_);
    return factors_.factor(lower_, diagonal_, context.poll);
  }

  void solve(const KktDiagonal& /*kkt*/, Span f, Span h) override {
    const std::vector<size_t>& rows = condensed_.others();
    set_all(unknowns_, 0);
    assign(f, unknowns_);
    for (size_t i = 0; i < rows.size(); ++i) unknowns_[f.size() + i] = h[rows[i]];
    condensed_.add_to_right_side(h, unknowns_);
    factors_.solve(unknowns_);
    assign(View(unknowns_).first(f.size()), f);
    for (size_t i = 0; i < rows.size(); ++i) h[rows[i]] = unknowns_[f.size() + i];
    condensed_.solve_for_duals(f, h);
  }

 private:
  // Eliminating this row takes sign * size * q q^T from the block.
  void set_outer_product(size_t row, double size, double sign, View q) {
    assign(q, lower_.values(row));
    rescale(lower_.values(row), std::sqrt(std::max(size, 0.0)));
    diagonal_[row] = sign;
  }

  const Program& program_;
  CondensedRows condensed_;
  Rows lower_;
  SparseLdl factors_;
  Vector diagonal_;
  Vector unknowns_;
};

}  // namespace

std::unique_ptr<KktSystem> make_sparse_system(const Program& program,
                                              std::optional<Ordering>& ordering, Context& context) {
  return std::make_unique<SparseSystem>(program, ordering, context);
}

}  // namespace subgrad
