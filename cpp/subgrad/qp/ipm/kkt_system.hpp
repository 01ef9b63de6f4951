// The linear system of a Newton step, for a program with the Hessian H and the rows A:
//
//   (H + diag(stiffness)) dz + A^T dy = f
//                 A dz - compliance dy = h
//
// The stiffness and the compliance are the barrier's diagonal terms, for the variables and the
// rows. On a cone's rows the compliance is W^2 plus that diagonal, which is the same for all of
// them.
#pragma once

#include <memory>

#include "subgrad/kernels/cholesky.hpp"
#include "subgrad/qp/ipm/cone.hpp"
#include "subgrad/qp/program.hpp"
#include "subgrad/qp/tuning.hpp"
#include "subgrad/rows/context.hpp"

namespace subgrad {

struct BarrierWeights {
  Vector stiffness;
  Vector compliance;
  std::vector<ConeRange> cones;
  std::vector<ConeScaling> scalings;
};

std::vector<ConeRange> cones_of(const Program& program);

// Of a dense square matrix plus H + diag(stiffness).
std::optional<Cholesky> factor_with_curvature(Vector matrix, const Program& program, View stiffness,
                                              Context& context);

// Making one allocates no factor, so its work and memory can be asked first.
class NewtonSystem {
 public:
  struct Cost {
    double factor_work;
    double solve_work;
    double bytes;
  };

  NewtonSystem() = default;
  virtual ~NewtonSystem() = default;
  NewtonSystem(const NewtonSystem&) = delete;
  NewtonSystem& operator=(const NewtonSystem&) = delete;

  virtual Cost cost() const = 0;
  // What its factors need to survive their rounding.
  virtual double least_regularization() const { return tuning::kLeastRegularization; }
  // Returns false if rounding breaks the factorisation.
  virtual bool factor(const BarrierWeights& weights) = 0;
  // Replaces (f, h) by (dz, dy), for the weights last factorised.
  virtual void solve(const BarrierWeights& weights, Span f, Span h) = 0;
};

// Eliminates dy, and factorises H + A^T D A as a dense matrix.
std::unique_ptr<NewtonSystem> make_dense_system(const Program& program, Context& context);
// Factorises the whole quasi-definite matrix.
std::unique_ptr<NewtonSystem> make_sparse_system(const Program& program, Context& context);
// Factorises the weighted rows as Q R. That costs several times as much as a dense matrix, but does
// not square their condition, and so tells rows apart that are parallel to eight digits and more.
std::unique_ptr<NewtonSystem> make_orthogonal_system(const Program& program, Context& context);
// The last for a delicate program that is small enough, and otherwise the cheaper of the first two.
// Null if that does not fit in memory.
std::unique_ptr<NewtonSystem> make_newton_system(const Program& program, Context& context);

}  // namespace subgrad
