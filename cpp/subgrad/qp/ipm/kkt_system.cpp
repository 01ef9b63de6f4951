#include "subgrad/qp/ipm/kkt_system.hpp"

#include "subgrad/kernels/memory.hpp"
#include "subgrad/qp/ipm/condensed_rows.hpp"
#include "subgrad/qp/work.hpp"

namespace subgrad {
namespace {

// For a step with those factors, so that a recovery takes some seconds at most.
constexpr double kMostOrthogonalWork = 3e8;

double work_per_step(const KktSystem& system) {
  const KktSystem::Cost cost = system.cost();
  if (!fits_in_memory(cost.bytes)) return kInfinity;
  return barrier_step_work(cost.factor_work, cost.solve_work, 0, 0);
}

// No order does better than to eliminate the shorter of the rows and the columns with no fill-in.
double least_sparse_work(const Program& program) {
  const auto entries =
      static_cast<double>(2 * program.rows.entries() + program.coupling.entries()) / 2;
  const auto lines = static_cast<double>(std::max(program.rows.size(), program.variables()));
  return kSparseWork * barrier_step_work(entries * entries / lines / 2, 2 * entries, 0, 0);
}

// Whether the products within the rows cost more than a dense factor does. Then no order saves
// much, and with every variable in many rows, finding one is slow.
bool rows_outweigh_factor(const Program& program) {
  const auto n = static_cast<double>(program.variables());
  const auto rows = static_cast<double>(program.rows.size());
  const double products = square(static_cast<double>(program.rows.entries())) / (rows + 1);
  return is_tall(program) && products > n * n * (kSparseWork + kTileWork * n / 6);
}

}  // namespace

std::optional<Cholesky> factor_with_curvature(Vector matrix, const Program& program, View curvature,
                                              Context& context) {
  const size_t n = program.variables();
  for (size_t j = 0; j < n; ++j) {
    const Span row = Span(matrix).subspan(j * n, n);
    if (j < program.coupling.size()) axpy(1, program.coupling[j], row);
    // Raised by the rounding of the sums, so that this cannot make the matrix indefinite.
    row[j] = (row[j] + program.diagonal[j] + curvature[j]) * (1 + 16 * kEpsilon);
  }
  return Cholesky::of(std::move(matrix), n, context.poll);
}

std::unique_ptr<KktSystem> make_kkt_system(const Program& program, bool ill_conditioned,
                                           std::optional<Ordering>& ordering, Context& context) {
  if (ill_conditioned) {
    std::unique_ptr<KktSystem> orthogonal = make_qr_system(program);
    if (work_per_step(*orthogonal) <= kMostOrthogonalWork) return orthogonal;
  }
  std::unique_ptr<KktSystem> best = make_dense_system(program);
  if (work_per_step(*best) > least_sparse_work(program) && !rows_outweigh_factor(program)) {
    std::unique_ptr<KktSystem> sparse = make_sparse_system(program, ordering, context);
    if (work_per_step(*sparse) < work_per_step(*best)) best = std::move(sparse);
  }
  return std::isinf(work_per_step(*best)) ? nullptr : std::move(best);
}

}  // namespace subgrad
