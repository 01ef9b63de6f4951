// A program with its caps taken apart, and the reductions that apply to it then.
#pragma once

#include "subgrad/presolve/lifted_cap.hpp"
#include "subgrad/presolve/reductions.hpp"

namespace subgrad {

class Presolved {
 public:
  // The program must outlive it.
  explicit Presolved(const FlatProgram& given);
  Presolved(const Presolved&) = delete;
  Presolved& operator=(const Presolved&) = delete;

  // Every variable that a cap owns in it is eliminated.
  const FlatProgram& program() const { return variant_; }
  const Reductions& reductions() const { return *reductions_; }
  const std::vector<LiftedCap>& caps() const { return caps_; }

  // From the variables that are kept, with the others at zero.
  void restore_point(Span x) const;
  // Sets those of the caps' own rows and cones, from all others. There is a price for each cap.
  void restore_caps(View prices, Span multipliers) const;

 private:
  void reduce(const std::vector<bool>& must_stay);

  const FlatProgram& given_;
  std::vector<LiftedCap> caps_;
  Rows rests_;
  FlatProgram variant_;
  std::unique_ptr<Reductions> reductions_;
};

}  // namespace subgrad
