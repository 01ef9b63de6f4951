// Puts restored points and multipliers to the verdict on the problem as given.
#pragma once

#include "subgrad/master/scaled_program.hpp"
#include "subgrad/presolve/flat_program.hpp"
#include "subgrad/run/run.hpp"

namespace subgrad {

// `multipliers` has one for each given row, or is empty. Those of the limits are filled in here.
class GivenProgram {
 public:
  // The run and the rows must outlive it.
  GivenProgram(Run& run, const Cuts& rows, const FlatProgram& program);

  // The certificate of multipliers that belong to x.
  CertificatePtr bound(View x, View multipliers) const;
  // These end the run if the proof stands.
  void offer(View x, const CertificatePtr& proof, Standard standard) const;
  void offer_contradiction(View multipliers) const;

 private:
  Vector weights_of(View multipliers) const;

  Run& run_;
  const Cuts& rows_;
  Objective objective_;
  Reformulation form_;
};

}  // namespace subgrad
