#include "subgrad/paper/linear_model.hpp"

#include <array>

#include "subgrad/paper/screening/moving_screens.hpp"
#include "subgrad/rows/selection.hpp"

namespace subgrad {

LinearModel::LinearModel(Run& run)
    : run_(run), projection_(run.domain(), run.context().poll), row_(run.problem().size()) {
  MovingScreens::of(run);
}

// A projection from a known face needs few more rows. Otherwise Clarkson's sqrt(nm) of them make
// two or three passes enough, as a rule.
size_t LinearModel::rows_to_fetch(size_t stored_rows, bool warm) const {
  constexpr size_t kSpareRows = 32;         // so that few variables do not make a fetch tiny
  constexpr double kMostEntries = 1 << 22;  // keeps the copies to 32 MB
  const auto n = static_cast<double>(row_.size());
  const double many = std::min(std::sqrt(n * static_cast<double>(stored_rows)), kMostEntries / n);
  return 2 * row_.size() + kSpareRows + (warm ? 0 : static_cast<size_t>(many));
}

Query LinearModel::query(View x, size_t rows) const {
  return {.x = x,
          .rows = rows,
          .members = kAll,
          .inactive = true,
          .keep_term = true,
          .is_iterate = rows < kAll};
}

double LinearModel::linearize_objective(View x) {
  const Structure structure = run_.problem().objective->structure();
  const size_t rows = rows_to_fetch(structure.stored_rows, false);
  if (!structure.polyhedral || structure.stored_rows <= rows) {
    cuts_.clear();
    return run_.linearize(query(x, kAll), cuts_);
  }
  // A projection ends with a pass at the next iterate, which need not be made again.
  const auto fetch = [this, rows](View point) {
    if (std::ranges::equal(point, fetched_at_)) return;
    fetched_at_.clear();
    fetched_.clear();
    fetched_value_ = run_.linearize(query(point, rows), fetched_);
    fetched_at_.assign(point.begin(), point.end());
  };
  fetch_ = [this, fetch](View point) -> const Cuts& {
    fetch(point);
    return fetched_;
  };
  fetch(x);
  cuts_ = fetched_;
  return fetched_value_;
}

double LinearModel::linearize_constraints(View x) {
  constexpr int kWarmFetches = 4;  // a face that needs more has changed much
  fetches_ = 0;
  fetch_ = [this](View point) -> const Cuts& {
    separate(point, true, run_.nit() > 0 && fetches_++ < kWarmFetches, fetched_);
    return fetched_;
  };
  return separate(x, false, false, cuts_);
}

// Asks the polyhedral blocks, or else the others, for their cuts. Returns the worst violation.
double LinearModel::separate(View x, bool polyhedral, bool warm, Cuts& out) {
  const Problem& problem = run_.problem();
  Violation violation;
  out.clear();
  for (Owner block = 0; block < std::ssize(problem.constraints); ++block) {
    const Structure structure = problem.constraints[block]->structure();
    if (structure.polyhedral != polyhedral) continue;
    const size_t rows = polyhedral ? rows_to_fetch(structure.stored_rows, warm) : kAll;
    violation.include(problem.separate_block(block, query(x, rows), out, run_.context()));
  }
  return violation.absolute;
}

Outcome LinearModel::project(PointView from, double level, PointSpan to) {
  return projection_.project(from, cuts_, level, fetch_, to);
}

bool LinearModel::relax_constraints() {
  constexpr std::array kShares{1e-3, 0.1, 0.999};  // little at first, as violations lower `fun`
  const auto next = std::ranges::upper_bound(kShares, used_tolerance_);
  if (next == kShares.end()) return false;
  used_tolerance_ = *next;
  projection_.relax(used_tolerance_ * run_.settings().tol);
  return true;
}

void LinearModel::visit_cut(const Cuts& cuts, size_t i, View at, double weight,
                            const CutVisitor& visit) {
  RowInfo cut = cuts.info[i];
  if (cut.term.empty()) {
    visit(cuts.rows[i], cut, weight);
    return;
  }
  set_all(row_, 0);
  cut.term.add_subgradient(at, row_);
  const RowInfo term_cut = linearization(at, cut.term.value(at), row_);
  axpy(1, cuts.rows[i], row_);
  cut.upper += term_cut.upper;
  cut.magnitude += term_cut.magnitude;
  cut.id = kNoId;
  cut.term = {};
  visit({row_}, cut, weight);
}

void LinearModel::visit_active_cuts(View at, const CutVisitor& visit) {
  const HeldCuts& held = projection_.held();
  for (size_t i = 0; i < held.size(); ++i) {
    if (held.weights[i] != 0) visit_cut(held.cuts, i, at, held.weights[i], visit);
  }
}

void LinearModel::copy_active_cuts(View at, Cuts& out) {
  visit_active_cuts(at, [&](Row row, const RowInfo& cut, double) { out.add(row, cut); });
}

void LinearModel::copy_highest_cuts(View x, size_t count, Cuts& out) {
  Selection highest(count);
  for (size_t i = 0; i < cuts_.size(); ++i) highest.offer(-cuts_.height(i, x), i);
  for (const Ranked& piece : highest.take_sorted()) {
    visit_cut(cuts_, piece.index, x, 0,
              [&](Row row, const RowInfo& cut, double) { out.add(row, cut); });
  }
}

}  // namespace subgrad
