#include "subgrad/presolve/presolve.hpp"

#include "subgrad/presolve/cap_search.hpp"
#include "subgrad/presolve/given_rows.hpp"

namespace subgrad {

void solve_unlifted(Run& run, const std::function<void(Run&)>& method) {
  const std::optional<Cuts> rows = read_given_rows(run.problem(), run.context());
  if (!rows) return;
  const FlatProgram program = flatten(run.problem(), *rows, run.context());
  if (const std::optional<Cap> cap = Cap::find(program); cap && is_worth_searching(*cap)) {
    search_cap(run, method, program, *cap, GivenProgram(run, *rows, program));
    return;
  }
  const Lifting lifting(program);
  if (!lifting.is_worth_undoing()) return;
  const TallSolution found =
      solve_tall(run, method, {program, lifting, run.start(), run.settings().tol});
  run.without_time_limit([&] {
    const GivenProgram given(run, *rows, program);
    given.offer(found.x, given.bound(found.tangent_at, found.multipliers), Standard::kTolerance);
  });
}

}  // namespace subgrad
