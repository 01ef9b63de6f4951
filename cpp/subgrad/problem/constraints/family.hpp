// Constraints f_i(x) <= 0 whose values come all at once, and whose subgradients one at a time.
#pragma once

#include "subgrad/problem/constraints.hpp"
#include "subgrad/rows/selection.hpp"

namespace subgrad {

class Family : public Constraints {
 public:
  explicit Family(size_t size) : values_(size) {}

  size_t size() const final { return values_.size(); }
  Violation separate(const Query& query, Cuts& out, Context& context) final;
  bool find(const Search& search, Context& context) final;

 private:
  virtual void compute_values(const Query& query, Span values, Context& context) = 0;
  // Returns the member's value again, or infinity if its subgradient is not finite.
  virtual double subgradient(const Query& query, size_t i, double value, Span g) = 0;
  // The size of what the member's last value was summed from, as far as that is known.
  virtual double terms(const Query& /*query*/, size_t /*i*/) const { return 0; }
  // What goes with the last subgradient.
  virtual PayloadPtr payload(size_t /*i*/) const { return nullptr; }

  Vector values_;
  Vector g_;
  std::vector<Ranked> violated_;
};

}  // namespace subgrad
