#include "subgrad/qp/active_set/cutting_planes.hpp"

#include <map>
#include <unordered_set>

#include "subgrad/qp/active_set/active_set.hpp"
#include "subgrad/qp/proximal_rows.hpp"
#include "subgrad/qp/tuning.hpp"
#include "subgrad/qp/work.hpp"
#include "subgrad/rows/query.hpp"

namespace subgrad {
namespace {

class CuttingPlanes final : public QpSolver {
 public:
  explicit CuttingPlanes(const Program& program) : program_(program), outer_(0) {}

  QpStatus advance(Iterate& iterate, const QpCall& call) override {
    if (!solver_) begin(iterate, call);
    follow_program();
    const QpStatus status = solver_->advance(outer_iterate_, call);
    if (status == QpStatus::kFailed) return status;
    iterate.duals = spread(outer_iterate_.duals);
    if (status != QpStatus::kInfeasible)
      assign(View(outer_iterate_.z).first(iterate.z.size()), iterate.z);
    return status;
  }

  bool update(const Iterate& /*iterate*/, const QpCall& /*call*/) override { return false; }

 private:
  // The losses of one owner, and the row of its cap.
  struct Sum {
    std::vector<size_t> rows;
    size_t head = kAll;  // for the objective
    // Each cut, by which of the rows it takes above their kinks.
    std::unordered_set<std::vector<bool>> cuts;
  };
  // Of a row of the outer program: the program's own row, or else a cut.
  struct Source {
    size_t row = kAll;
    const Sum* sum = nullptr;
    double length = 1;
    const std::vector<bool>* is_above = nullptr;
  };

  void begin(const Iterate& start, const QpCall& call) {
    outer_ = program_.without_rows();
    sums_.clear();
    sources_.clear();
    followed_ = 0;
    for (size_t i = 0; i < program_.info.size(); ++i) {
      const RowInfo& row = program_.info[i];
      if (row.is_cap()) sums_[row.owner].head = i;
      if (row.is_loss() && !row.is_free()) sums_[row.owner].rows.push_back(i);
    }
    outer_iterate_ = {start.z, {}};
    if (sums_.contains(kObjective)) add_height(start.z);
    follow_program();
    separate(outer_iterate_.z, -kInfinity);
    const auto separate_at = [this](View z, const QpCall& now) {
      const bool is_rough = now.options.accuracy == Accuracy::kRough;
      return separate(z, (is_rough ? tuning::kRough : tuning::kPivotPrecision) * norm(z));
    };
    solver_ = make_active_set_with({separate_at, typical_distance(program_, start.z)}, outer_,
                                   outer_iterate_, call);
  }

  // The objective's losses are height_at_start_ + cost * height. The cost is the length of their
  // gradient, if the rows were orthogonal.
  void add_height(View z) {
    double squares = 0;
    height_at_start_ = 0;
    for (const size_t i : sums_[kObjective].rows) {
      const DualBounds& bounds = program_.info[i].dual_bounds;
      squares += square(bounds.largest());
      height_at_start_ += bounds.value(program_.height(i, z));
    }
    outer_.add_variable(-kInfinity, squares > 0 ? std::sqrt(squares) : 1);
    outer_iterate_.z.push_back(0);
  }

  void follow_program() {
    assign(program_.lower, outer_.lower);
    assign(program_.upper, outer_.upper);
    for (; followed_ < program_.info.size(); ++followed_) {
      if (!program_.info[followed_].is_linear()) continue;
      outer_.append(program_, {followed_, 1});
      sources_.push_back({.row = followed_});
    }
  }

  // Adds each sum's cut at z, if z violates it by more than `least`. Returns the work.
  double separate(View z, double least) {
    products_.resize(program_.rows.size());
    program_.rows.multiply(0, z, products_);
    for (auto& [owner, sum] : sums_) {
      if (least < 0 || excess(sum, z) > 0) add_cut(sum, z, least);
    }
    return separation_work(program_.rows.size(), program_.rows.cost());
  }

  double excess(const Sum& sum, View z) const {
    double value = sum.head == kAll ? -height_at_start_ - outer_.cost.back() * z.back()
                                    : program_.height(sum.head, z);
    for (const size_t i : sum.rows)
      value += program_.info[i].dual_bounds.value(products_[i] - program_.info[i].upper);
    return value;
  }

  void add_cut(Sum& sum, View z, double least) {
    Source cut{.sum = &sum};
    std::vector<bool> is_above(sum.rows.size());
    Vector slope(z.size());
    double upper = height_at_start_;
    if (sum.head == kAll) {
      slope.back() = -outer_.cost.back();
    } else {
      axpy(1, program_.rows[sum.head], slope);
      upper = program_.info[sum.head].upper;
    }
    for (size_t k = 0; k < sum.rows.size(); ++k) {
      const size_t i = sum.rows[k];
      const RowInfo& row = program_.info[i];
      is_above[k] = products_[i] > row.upper && !row.dual_bounds.fixed();
      const double y = is_above[k] ? row.dual_bounds.highest : row.dual_bounds.lowest;
      if (y != 0) axpy(y, program_.rows[i], slope);
      upper += y * row.upper;
    }
    if (const double length = norm(slope); length > 0) cut.length = length;
    if (!(dot(slope, z) - upper > least * cut.length)) return;
    // One that is there already is violated only by rounding.
    const auto [place, is_new] = sum.cuts.insert(std::move(is_above));
    if (!is_new) return;
    cut.is_above = &*place;
    rescale(slope, 1 / cut.length);
    outer_.add({slope}, {.upper = upper / cut.length});
    sources_.push_back(cut);
  }

  Vector spread(View outer_duals) const {
    Vector duals(program_.rows.size());
    for (size_t c = 0; c < outer_duals.size(); ++c) {
      const auto& [row, sum, length, is_above] = sources_[c];
      const double y = outer_duals[c] / length;
      if (!sum) duals[row] = y;
      if (!sum || y == 0) continue;
      if (sum->head != kAll) duals[sum->head] += y;
      for (size_t k = 0; k < is_above->size(); ++k) {
        const DualBounds& bounds = program_.info[sum->rows[k]].dual_bounds;
        duals[sum->rows[k]] += y * ((*is_above)[k] ? bounds.highest : bounds.lowest);
      }
    }
    return duals;
  }

  const Program& program_;
  std::map<Owner, Sum> sums_;
  double height_at_start_ = 0;

  Program outer_;
  std::vector<Source> sources_;
  size_t followed_ = 0;  // of the program's rows
  Iterate outer_iterate_;
  std::unique_ptr<QpSolver> solver_;
  Vector products_;
};

}  // namespace

std::unique_ptr<QpSolver> make_cutting_planes(const Program& program, const Iterate& /*start*/,
                                              const QpCall& /*call*/) {
  return std::make_unique<CuttingPlanes>(program);
}

}  // namespace subgrad
