// Solves a program with a cap on a lifted loss, as a short series of reduced problems that have the
// loss in their objective.
#pragma once

#include "subgrad/presolve/postsolve.hpp"
#include "subgrad/presolve/reduced_solve.hpp"

namespace subgrad {

// Whether several reduced solves are likely to cost less than one of the program as it stands.
bool is_worth_searching(const Cap& cap);

// If the search does not end the run, the run is left with the best point so far.
void search_cap(Run& run, const Method& method, const FlatProgram& program, const Cap& cap,
                const Postsolve& given);

}  // namespace subgrad
