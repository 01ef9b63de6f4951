// The KKT system of a Newton step, for a program with the Hessian H and the rows A:
//
//   (H + diag(curvature)) dz + A^T dy = f
//        A dz - inverse_curvature dy = h
//
// The two diagonals come from the barrier terms of the variables and of the rows. On a cone's rows
// the second is W^2 plus a multiple of I.
#pragma once

#include <memory>

#include "subgrad/kernels/cholesky.hpp"
#include "subgrad/qp/ipm/tuning.hpp"
#include "subgrad/qp/program.hpp"
#include "subgrad/rows/context.hpp"

namespace subgrad {

struct KktDiagonal {
  Vector curvature;
  Vector inverse_curvature;
  std::vector<Block> cones;
  std::vector<ConeScaling> scalings;
};

// Of a dense square matrix plus H + diag(curvature).
std::optional<Cholesky> factor_with_curvature(Vector matrix, const Program& program, View curvature,
                                              Context& context);

// A fill-reducing ordering of a sparse system's unknowns.
struct Ordering {
  std::vector<Column> order;
  size_t variables;
  std::vector<size_t> rows;  // those that are unknowns
  double multiplications;    // of a factorisation, when it was last found afresh
};

// Making one allocates no factor, so its work and memory can be asked first.
class KktSystem {
 public:
  struct Cost {
    double factor_work;
    double solve_work;
    double bytes;
  };

  KktSystem() = default;
  virtual ~KktSystem() = default;
  KktSystem(const KktSystem&) = delete;
  KktSystem& operator=(const KktSystem&) = delete;

  virtual Cost cost() const = 0;
  // What its factors need to survive their rounding.
  virtual double least_regularization() const { return tuning::kLeastRegularization; }
  // Returns false if rounding breaks the factorisation.
  virtual bool factor(const KktDiagonal& kkt, Context& context) = 0;
  // Replaces (f, h) by (dz, dy), for the diagonal last factorised.
  virtual void solve(const KktDiagonal& kkt, Span f, Span h) = 0;
};

// Eliminates dy, and factorises H + A^T D A as a dense matrix.
std::unique_ptr<KktSystem> make_dense_system(const Program& program);
// Factorises the whole quasi-definite matrix. `ordering`, if set, is that of a program with the
// first of these rows and columns. It is extended if that is cheaper than a new one.
std::unique_ptr<KktSystem> make_sparse_system(const Program& program,
                                              std::optional<Ordering>& ordering, Context& context);
// Factorises the weighted rows as Q R. That costs several times as much as a dense matrix, but does
// not square their condition, and so tells rows apart that are parallel to eight digits and more.
std::unique_ptr<KktSystem> make_qr_system(const Program& program);
// The last for an ill-conditioned program that is small enough, and otherwise the cheaper of the
// first two. Null if that does not fit in memory.
std::unique_ptr<KktSystem> make_kkt_system(const Program& program, bool ill_conditioned,
                                           std::optional<Ordering>& ordering, Context& context);

}  // namespace subgrad
