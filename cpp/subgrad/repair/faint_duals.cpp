#include "subgrad/repair/faint_duals.hpp"

#include "subgrad/qp/dispatcher.hpp"

namespace subgrad {
namespace {

// A column with terms this far above the level takes the new duals as a small relative change. So
// does one that a row has this much more of than of the faint ones.
constexpr double kFaint = 1e4;
// A smaller move, in units of the level, is zero but for the solver's error.
constexpr double kNoMove = 1e-6;

class FaintProgram {
 public:
  FaintProgram(const Variables& variables, View residual, View terms, double level)
      : x_(variables.x),
        scales_(variables.resolution),
        places_(residual.size(), kAll),
        program_(0) {
    for (size_t j = 0; j < residual.size(); ++j) {
      if (terms[j] > kFaint * level * scales_[j]) continue;
      places_[j] = program_.variables();
      const double r = residual_.emplace_back(residual[j] / scales_[j] / level);
      program_.lower.push_back(std::isfinite(variables.lower[j]) ? r : -kInfinity);
      program_.upper.push_back(std::isfinite(variables.upper[j]) ? r : kInfinity);
    }
    program_.cost = program_.diagonal = residual_;
    program_.seek_nearest();
  }

  // Those rows and cones whose duals can change by so little, and by so little off the bound.
  void add_rows(const Duals& duals, double most_slack) {
    const Cuts& cuts = duals.cuts;
    double longest = 0;  // of the objective's, beside which a row of noise would need a large dual
    for (size_t i = 0; i < duals.y.size(); ++i) {
      if (cuts.info[i].owner == kObjective)
        longest = std::max(longest, lengths_of(cuts, i, i + 1).whole);
    }
    for (size_t i = 0, end = 0; i < duals.y.size(); i = end) {
      end = cuts.block_of(i).end();
      const RowInfo& cut = cuts.info[i];
      if (!duals.may_use(cut) || cut.is_cap() || cut.is_capped() ||
          (cut.is_cone() && max_abs(cuts.block_of(i).of(duals.y)) > 0))
        continue;
      const auto [faint, whole] = lengths_of(cuts, i, end);
      const bool is_cheap = cut.owner == kObjective
                                ? whole > kAllowance * longest
                                : -cut.violation(dot(cuts.rows[i], x_)) <= most_slack * faint;
      if (!is_cheap || kFaint * faint <= whole) continue;
      for (size_t k = i; k < end; ++k) add_row(cuts.rows[k], cuts.info[k], duals.y[k], {k, faint});
      if (cut.is_cone()) program_.close_cone(sources_.size() - (end - i), cuts.block_of(i).kind);
    }
  }

  bool solve(double level, Span y, Context& context) const {
    if (sources_.empty()) return false;
    QpDispatcher solver(program_);
    const QpOptions options{.is_projection = true};
    solver.start({Vector(program_.variables()), {}});
    if (!solver.can_solve(options, context) ||
        solver.finish(options, context) == QpStatus::kInfeasible)
      return false;
    const auto& [u, duals] = solver.iterate();
    if (!(squared_distance(u, residual_) <= square(kNoMove))) return false;
    for (size_t k = 0; k < duals.size(); ++k) {
      if (std::abs(duals[k]) > kAllowance)
        y[sources_[k].row] += level * duals[k] / sources_[k].length;
    }
    return true;
  }

 private:
  struct Source {
    size_t row;
    double length;
  };

  // The largest entry in the faint columns, and in all.
  struct Lengths {
    double faint = 0;
    double whole = 0;
  };

  Lengths lengths_of(const Cuts& cuts, size_t first, size_t end) const {
    Lengths lengths;
    for (size_t i = first; i < end; ++i) {
      const Row row = cuts.rows[i];
      for (size_t k = 0; k < row.values.size(); ++k) {
        const double entry = std::abs(row.values[k]) / scales_[row.column(k)];
        lengths.whole = std::max(lengths.whole, entry);
        if (places_[row.column(k)] != kAll) lengths.faint = std::max(lengths.faint, entry);
      }
    }
    return lengths;
  }

  void add_row(Row row, const RowInfo& cut, double y, Source source) {
    for (size_t k = 0; k < row.values.size(); ++k) {
      const size_t j = row.column(k);
      const double entry = row.values[k] / scales_[j] / source.length;
      if (places_[j] != kAll && std::abs(entry) > kEpsilon) program_.rows.push(places_[j], entry);
    }
    program_.rows.close();
    const auto [lowest, highest] = dual_interval(cut);
    const double limit = dot(program_.rows[sources_.size()], residual_);
    program_.info.push_back({.lower = lowest < y ? limit : -kInfinity,
                             .upper = highest > y ? limit : kInfinity,
                             .rounding = kRoundingShare});
    sources_.push_back(source);
  }

  View x_;
  View scales_;
  std::vector<size_t> places_;  // of the faint columns, or kAll
  Vector residual_;             // in those columns, over the level
  Program program_;
  std::vector<Source> sources_;
};

}  // namespace

bool add_faint_duals(const Variables& variables, View residual, View terms, double level,
                     double budget, Duals& duals, Context& context) {
  FaintProgram program(variables, residual, terms, level);
  program.add_rows(duals, budget / level);
  return program.solve(level, duals.y, context);
}

}  // namespace subgrad
