#include "subgrad/repair/faint_duals.hpp"

#include "subgrad/projection/projector.hpp"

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
      places_[j] = program_.size();
      program_.lower.push_back(std::isfinite(variables.lower[j]) ? 0 : -kInfinity);
      program_.upper.push_back(std::isfinite(variables.upper[j]) ? 0 : kInfinity);
      program_.cost.push_back(residual[j] / scales_[j] / level);
      program_.diagonal.push_back(1);
    }
    program_.accuracy = Program::Accuracy::kExact;
  }

  // One row, or the rows of one cone. `most_slack` is that of a row of length 1.
  void add(const Cuts& cuts, size_t first, size_t end, double most_slack) {
    double faint = 0;
    double whole = 0;
    for (size_t i = first; i < end; ++i) {
      const Row row = cuts.rows[i];
      for (size_t k = 0; k < row.values.size(); ++k) {
        const double entry = std::abs(row.values[k]) / scales_[row.column(k)];
        whole = std::max(whole, entry);
        if (places_[row.column(k)] != kAll) faint = std::max(faint, entry);
      }
    }
    const Cut& cut = cuts.info[first];
    const double slack = cut.owner == kObjective ? 0 : -cut.violation(dot(cuts.rows[first], x_));
    if (!(kFaint * faint > whole) || slack > most_slack * faint) return;
    for (size_t i = first; i < end; ++i) add_row(cuts.rows[i], cuts.info[i], i, faint);
  }

  bool solve(double level, Span y, Context& context) const {
    if (sources_.empty()) return false;
    Projector projector(program_, context);
    projector.begin({Vector(program_.size()), {}});
    if (!projector.can_solve() || projector.finish() != Stage::kFound) return false;
    const auto& [d, weights] = projector.iterate();
    if (!(max_abs(d) <= kNoMove)) return false;
    for (size_t k = 0; k < weights.size(); ++k) {
      if (std::abs(weights[k]) > kAllowance)
        y[sources_[k].row] = level * weights[k] / sources_[k].length;
    }
    return true;
  }

 private:
  struct Source {
    size_t row;
    double length;
  };

  void add_row(Row row, const Cut& cut, size_t i, double length) {
    for (size_t k = 0; k < row.values.size(); ++k) {
      const size_t j = row.column(k);
      const double entry = row.values[k] / scales_[j] / length;
      if (places_[j] != kAll && std::abs(entry) > kEpsilon) program_.rows.push(places_[j], entry);
    }
    program_.rows.close();
    const auto [lowest, highest] = dual_bounds(cut);
    RowLimits limits{lowest < 0 ? 0 : -kInfinity, highest > 0 ? 0 : kInfinity};
    if (cut.shape == Shape::kConeHead) limits.kind = RowLimits::Kind::kConeHead;
    if (cut.shape == Shape::kConeTail) limits.kind = RowLimits::Kind::kConeTail;
    program_.limits.push_back(limits);
    sources_.push_back({i, length});
  }

  View x_;
  View scales_;
  std::vector<size_t> places_;  // of the faint columns, or kAll
  Program program_;
  std::vector<Source> sources_;
};

}  // namespace

bool add_faint_duals(const Variables& variables, View residual, View terms, double level,
                     double budget, Duals& duals, Context& context) {
  FaintProgram program(variables, residual, terms, level);
  const Cuts& cuts = duals.cuts;
  for (size_t i = 0, end = 0; i < duals.y.size(); i = end) {
    end = cuts.end_of(i);
    if (duals.y[i] == 0 && duals.may_use(cuts.info[i])) program.add(cuts, i, end, budget / level);
  }
  return program.solve(level, duals.y, context);
}

}  // namespace subgrad
