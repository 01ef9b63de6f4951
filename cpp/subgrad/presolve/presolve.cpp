#include "subgrad/presolve/presolve.hpp"

#include "subgrad/presolve/cap_search.hpp"
#include "subgrad/presolve/given_rows.hpp"

namespace subgrad {

void solve_presolved(Run& run, const std::function<void(Run&)>& method,
                     const std::function<void(Run&)>& cap_method,
                     std::unique_ptr<ReducedProblem>& last) {
  const std::optional<Cuts> rows = read_given_rows(run.problem(), run.context());
  if (!rows) return;
  const FlatProgram program = flatten(run.problem(), *rows, run.context());
  if (const std::optional<Cap> cap = Cap::find(program); cap && is_worth_searching(*cap)) {
    search_cap(run, cap_method, program, *cap, Postsolve(run, *rows, program));
    return;
  }
  const Reductions reductions(program);
  if (!reductions.are_worthwhile()) return;
  const ReducedSolution found = solve_reduced(
      run, method, {program, reductions, run.start(), run.settings().tol, nullptr, &last});
  run.without_time_limit([&] {
    const Postsolve given(run, *rows, program);
    given.offer(found.x, given.bound(found.tangent_at, found.multipliers), Standard::kTolerance);
  });
}

}  // namespace subgrad
