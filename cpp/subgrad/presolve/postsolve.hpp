// Postsolve: checks the restored point and multipliers on the problem as given.
#pragma once

#include "subgrad/master/scaled_program.hpp"
#include "subgrad/presolve/flat_program.hpp"
#include "subgrad/run/run.hpp"

namespace subgrad {

// `multipliers` has one for each given row. Those of the bounds are filled in here.
class Postsolve {
 public:
  // For the reduced problem's point x. The run and the rows must outlive it.
  Postsolve(Run& run, const Cuts& rows, const FlatProgram& program, View x);

  // The certificate of multipliers that belong to x.
  CertificatePtr bound(View x, View multipliers) const;
  // These end the run if the proof stands.
  void offer(View x, const CertificatePtr& proof) const;
  void offer_farkas_certificate(View multipliers) const;

 private:
  Vector scaled_duals(View multipliers) const;

  Run& run_;

  Objective objective_;
  ScaledProgram form_;
};

}  // namespace subgrad
