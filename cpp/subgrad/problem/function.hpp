// A convex function on R^n. An instance serves one solve at a time, and may keep scratch space.
#pragma once

#include "subgrad/kernels/matrix.hpp"
#include "subgrad/rows/context.hpp"
#include "subgrad/rows/cuts.hpp"
#include "subgrad/rows/query.hpp"

namespace subgrad {

struct Cap;
struct Loss;
struct SmoothLoss;
struct StoredRows;

// Of a Hessian that rounding has left a little indefinite: it is S - N, for semidefinite S and N.
struct Concavity {
  View bound{};      // N <= diag(bound); empty if N is zero
  double share = 1;  // N_jj <= share * bound_j
};

// The bounds of a block's rows. Blocks with the same nonzero identity have the same rows.
struct RowLimits {
  std::uint64_t identity = 0;
  Strided lower{};
  Strided upper{};
};

// What a method may rely on, beyond convexity.
struct Structure {
  bool affine = false;
  bool polyhedral = false;  // its cuts come from a fixed, finite list
  bool conic = false;       // those cuts and the cones from `describe` are all of it
  bool recession = false;   // it answers Query::recession
  bool built_in = false;    // no oracle is part of it, so its convexity is not in doubt
  // A family that may return any valid cuts, so its values are those of no one convex function.
  bool has_any_cuts = false;
  double error = 0;  // by how much an oracle's value may fall short of the true one
  size_t stored_rows = 0;
  // What `describe` has to give.
  size_t described_rows = 0;
  size_t described_entries = 0;
  size_t exponential_cones = 0;
  // Set if it is a quadratic.
  const Matrix* hessian = nullptr;
  Concavity concavity{};
  // The first two are set if it is affine or a quadratic, and the last if it is a loss.
  View slope{};
  double offset = 0;
  const Loss* loss = nullptr;
  // The weight of each |x_j|, if it is a sum of those.
  View l1{};
  // Set for a smooth loss.
  const SmoothLoss* smooth = nullptr;
  // Set for a block of linear constraints in this process.
  const StoredRows* rows = nullptr;
  // Set for those, and for rows from an operator.
  RowLimits limits{};
  // Set for a constraint on a sum of losses.
  const Cap* cap = nullptr;
  // In its place, if the losses are smooth ones.
  const Cap* smooth_cap = nullptr;

  static Structure of_rows(size_t count) {
    return {.polyhedral = true,
            .conic = true,
            .recession = true,
            .built_in = true,
            .stored_rows = count};
  }

  // The highest that a valid cut can be at a point where this value was returned.
  double ceiling(double value) const {
    return has_any_cuts && value > 0 ? kInfinity : value + error;
  }

  void include(const Structure& part) {
    polyhedral = polyhedral && part.polyhedral;
    conic = conic && part.conic;
    recession = recession && part.recession;
    built_in = built_in && part.built_in;
    has_any_cuts = has_any_cuts || part.has_any_cuts;
    error += part.error;
    stored_rows += part.stored_rows;
    described_rows += part.described_rows;
    described_entries += part.described_entries;
  }
};

class Function {
 public:
  Function() = default;
  virtual ~Function() = default;
  Function(const Function&) = delete;
  Function& operator=(const Function&) = delete;

  // Returns f(x) and writes a subgradient. Outside f's domain it returns infinity, and g is junk.
  virtual double evaluate(View x, Span g, Context& context) = 0;

  // Returns f(x) and, where that is finite, appends at least the cut that is exact at x. A
  // max-type function appends one for each piece that the query asks for, as (3.2) needs.
  virtual double linearize(const Query& query, Cuts& out, Context& context);

  // Appends its 2-norms as they are, as cones.
  virtual void describe(Cuts& /*out*/) const {}
  // Appends about this many of its rows of data, which serve only to show the variables' units.
  virtual void sample_rows(size_t /*count*/, Cuts& /*out*/, Context& /*context*/) const {}
  // Its terms, if it is a sum.
  virtual std::span<const std::shared_ptr<Function>> summands() const { return {}; }
  // The same for a sum that one call evaluates. Its parts share one payload, without interleaving.
  virtual std::span<const std::shared_ptr<Function>> parts() const { return {}; }

  // What came with the last subgradient.
  virtual PayloadPtr payload() const { return nullptr; }

  virtual Structure structure() const { return {}; }

  // Calls an oracle once more at the last point of a repeated solve, and returns whether its answer
  // is another.
  virtual bool has_changed() { return false; }

 protected:
  // The size of what the last value, which was at x, was summed from, as far as that is known.
  virtual double terms(View /*x*/) const { return 0; }

  Span scratch(size_t size) {
    scratch_.resize(size);
    return scratch_;
  }

 private:
  Vector scratch_;
};

using FunctionPtr = std::shared_ptr<Function>;

// How many terms of a sum in n variables share a group, which has one cut at each point. The master
// problem holds a few cuts of every group, and its work goes as n times the cube of their number.
inline size_t terms_per_group(size_t terms, size_t n) {
  return std::max<size_t>(1, terms / std::clamp<size_t>(32768 / n, 8, 128));
}

// The function itself, unless it is a sum.
inline std::span<const FunctionPtr> summands_of(const FunctionPtr& function) {
  return function->summands().empty() ? std::span(&function, 1) : function->summands();
}

}  // namespace subgrad
