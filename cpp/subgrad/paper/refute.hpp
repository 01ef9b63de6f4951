// A proof from a few cuts, for the paper's methods, which keep no pool.
#pragma once

#include "subgrad/run/run.hpp"

namespace subgrad {

// Looks for weights on the cuts which prove that no feasible point has an objective at or below
// `level`. With an infinite level they prove that there is none. The caller checks them.
CertificatePtr refute(Run& run, const Cuts& cuts, View x, double level);

}  // namespace subgrad
