#include "subgrad/newton/entropy_dual.hpp"

#include <numeric>
#include <tuple>

#include "subgrad/domains/box.hpp"
#include "subgrad/problem/functions/linear.hpp"
#include "subgrad/problem/functions/smooth_loss.hpp"
#include "subgrad/problem/functions/sum.hpp"
#include "subgrad/rows/row_scan.hpp"

namespace subgrad {
namespace {

// Of tol. The dual's value has the sum of the weights in it, which may dwarf the entropy.
constexpr double kDualTolerance = 1e-3;

struct EntropyForm {
  FunctionPtr entropy;
  Vector cost;  // over the entropy's factor
};

std::optional<EntropyForm> form_of(const Problem& problem) {
  EntropyForm form{nullptr, Vector(problem.size())};
  for (const FunctionPtr& term : summands_of(problem.objective)) {
    const Structure structure = term->structure();
    if (structure.affine) {
      axpy(1, structure.slope, form.cost);
    } else if (!form.entropy && structure.smooth && structure.smooth->is_entropy_of_x()) {
      form.entropy = term;
    } else {
      return std::nullopt;
    }
  }
  const auto is_stored = [](const ConstraintsPtr& block) { return block->structure().rows; };
  if (!problem.regularizer.empty() || !problem.domain->polyhedral() || !form.entropy ||
      !std::ranges::all_of(problem.constraints, is_stored) ||
      problem.constraint_structure().stored_rows >= problem.size())
    return std::nullopt;
  rescale(form.cost, 1 / form.entropy->structure().smooth->factor);
  return form;
}

// Each has one limit, or is an equation. A range comes twice.
Cuts one_sided_rows(Run& run) {
  Cuts cuts;
  run.domain().supporting_rows(
      run.start(), [&](size_t offset, View normal, double lower, double upper) {
        cuts.rows.add_at(offset, normal, run.problem().size());
        cuts.info.push_back({.lower = lower, .upper = upper, .owner = kDomain});
      });
  const std::vector<ConstraintsPtr>& blocks = run.problem().constraints;
  for (Owner block = 0; block < std::ssize(blocks); ++block) {
    const StoredRows& rows = *blocks[block]->structure().rows;
    rows.a.require_finite(0, rows.a.rows);
    cuts.reserve_more(rows.a.rows, rows.a.row_length());
    for (size_t i = 0; i < rows.a.rows; ++i) {
      const auto add = [&](double lower, double upper) {
        if (std::isinf(lower) && std::isinf(upper)) return;
        rows.append(i, i, false, cuts);
        RowInfo& row = cuts.info.back();
        std::tie(row.owner, row.lower, row.upper) = std::tuple(block, lower, upper);
      };
      const bool is_equation = rows.lower[i] == rows.upper[i];
      add(rows.lower[i], is_equation ? rows.upper[i] : kInfinity);
      if (!is_equation) add(-kInfinity, rows.upper[i]);
    }
  }
  return cuts;
}

// A^T. Rows that are all dense follow each other, and need only be viewed as columns.
class Transpose {
 public:
  Transpose(const Rows& rows, size_t n) : matrix_{.rows = n, .columns = rows.size()} {
    bool is_dense = true;
    for (size_t i = 0; i < rows.size(); ++i)
      is_dense = is_dense && !rows[i].columns && rows[i].values.size() == n;
    if (is_dense) {
      matrix_.layout = Matrix::Layout::kColumnMajor;
      matrix_.values = rows[0].values.data();
      matrix_.stride = n;
      return;
    }
    const auto for_entries = [&](auto visit) {
      for (size_t i = 0; i < rows.size(); ++i) {
        const Row row = rows[i];
        for (size_t k = 0; k < row.values.size(); ++k) visit(i, row.column(k), row.values[k]);
      }
    };

    starts_.resize(n + 2);
    for_entries([&](size_t /*i*/, size_t j, double /*value*/) { ++starts_[j + 2]; });
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    values_.resize(rows.entries());
    indices_.resize(rows.entries());
    for_entries([&](size_t i, size_t j, double value) {
      values_[starts_[j + 1]] = value;
      indices_[starts_[j + 1]++] = static_cast<std::int64_t>(i);
    });
    matrix_.layout = Matrix::Layout::kSparseRows;
    matrix_.values = values_.data();
    matrix_.starts = starts_.data();
    matrix_.indices = indices_.data();
    matrix_.wide_indices = true;
  }

  const Matrix& matrix() const { return matrix_; }

 private:
  Vector values_;
  std::vector<std::int64_t> starts_;
  std::vector<std::int64_t> indices_;
  Matrix matrix_;
};

// The multiplier of a simplex's row under which its weights add up to 1.
double normalizer(Row row, View exponents) {
  double largest = -kInfinity;
  for (size_t k = 0; k < row.values.size(); ++k)
    largest = std::max(largest, exponents[row.column(k)]);
  double sum = 0;
  for (size_t k = 0; k < row.values.size(); ++k)
    sum += std::exp(exponents[row.column(k)] - largest);
  return largest + std::log(sum);
}

// Turns the exponents at u = 0 into x, and returns u. Empty if the dual has no solution.
std::optional<Vector> solve_dual_of(Run& run, const Cuts& cuts, Vector& x,
                                    const Driver& solve_dual) {
  Vector limits;  // these four are for -u, so that A^T need not be negated
  Vector lower;
  Vector upper;
  Vector start;
  for (size_t i = 0; i < cuts.size(); ++i) {
    const RowInfo& row = cuts.info[i];
    limits.push_back(-(std::isfinite(row.upper) ? row.upper : row.lower));
    lower.push_back(-dual_interval(row).second);
    upper.push_back(-dual_interval(row).first);
    start.push_back(row.owner == kDomain ? -normalizer(cuts.rows[i], x) : 0);
  }
  const Transpose transposed(cuts.rows, x.size());
  const double one = 1;
  const LossRowsPtr rows = make_stored_loss_rows(transposed.matrix(), {x.data()}, repeated(one), 1);
  const Problem dual{
      make_sum({make_smooth_loss({rows, CurveKind::kExponential}), make_linear(std::move(limits))}),
      make_box(std::move(lower), std::move(upper))};
  Settings settings = inner_settings(run, std::move(start), kDualTolerance * run.settings().tol);
  settings.max_iter = run.settings().max_iter;
  Run inner(dual, settings);
  Vector g(cuts.size());
  if (std::isinf(inner.evaluate(inner.start(), g))) return std::nullopt;
  Result result = execute_within(run, inner, solve_dual);
  result.history.clear();  // whose values are the dual's
  run.include_work(result);
  if (std::isinf(result.bound) || !result.loss_multipliers.contains(rows->stored()))
    return std::nullopt;
  x = *result.loss_multipliers[rows->stored()];
  rescale(result.x, -1);
  return std::move(result.x);
}

}  // namespace

bool solve_entropy_by_dual(Run& run, const Driver& solve_dual) {
  const std::optional<EntropyForm> form = form_of(run.problem());
  if (!form || run.settings().callback) return false;  // which is owed the problem's own iterates
  const SmoothLoss& entropy = *form->entropy->structure().smooth;
  const Cuts cuts = one_sided_rows(run);
  Vector x(run.problem().size());
  for (size_t j = 0; j < x.size(); ++j) x[j] = entropy.rows->stored()->tilts[j] - 1 - form->cost[j];
  std::optional<Vector> u = Vector();
  if (cuts.size() == 0) kernels().exp(x.data(), x.size());
  if (cuts.size() > 0) u = solve_dual_of(run, cuts, x, solve_dual);
  if (!u || !all_finite(x)) return false;
  run.domain().project(x);

  Vector slopes = form->cost;
  cuts.rows.add_transposed(*u, slopes);
  rescale(slopes, -1);
  rescale(*u, entropy.factor);
  const CertificatePtr certificate =
      run.certify({.cuts = cuts,
                   .y = std::move(*u),
                   .terms = {&form->entropy, 1},
                   .z = x,
                   .losses = {{0, {.x = x, .listed_duals = std::move(slopes)}}}});
  if (!run.prove({x, run.residuals_at(x), certificate}, Standard::kSolved)) return false;
  run.finish();
  return true;
}

}  // namespace subgrad
