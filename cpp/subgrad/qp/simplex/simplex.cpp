#include "subgrad/qp/simplex/simplex.hpp"

#include <array>
#include <numbers>
#include <optional>
#include <utility>

#include "subgrad/qp/simplex/basis.hpp"
#include "subgrad/qp/tuning.hpp"
#include "subgrad/qp/work.hpp"
#include "subgrad/rows/query.hpp"

namespace subgrad {
namespace {

// Of the mean distance to a kink: far above rounding, and too little to change the best vertex.
constexpr double kTieBreak = 1e-10;
// A line that an edge crosses more slowly than this would make the basis nearly singular.
constexpr double kLeastPivotRate = 1e-11;
// A step is seldom this much longer than the last, and then seldom longer by this much again.
constexpr double kReachMargin = 3;
constexpr double kReachGrowth = 10;
// The updated inverse keeps over half of its digits, so two rounds restore all.
constexpr int kVertexRefinements = 2;

// Finite, so that its product with a rate of zero is a number.
constexpr double kEndless = 1e200;

// A line is a row, or the number of rows plus a variable. Its side is -1 below its bounds, 0
// between them, and 1 above. A kink is where it changes sides.
struct Kink {
  size_t line;
  int below;
  int above;
};

// What a solve leaves for the next.
struct Vertex {
  Basis basis;
  std::vector<Kink> held;
  size_t rows;
};

struct Crossing {
  double length;
  Kink kink;

  bool operator<(const Crossing& other) const { return length > other.length; }  // nearest on top
};

struct Edge {
  size_t place;
  int direction;
  double slope;
};

// One solve. A first basis holds each variable where it starts, at a bound or by a kink that costs
// nothing.
class Walk {
 public:
  Walk(const Program& program, Vector start, std::optional<Vertex> last)
      : program_(program),
        rows_(program.rows.size()),
        by_column_(program.has_dense_rows() ? program.rows.dense_columns(program.variables())
                                            : Rows()),
        bounds_(program.info),
        z_(std::move(start)),
        basis_(z_.size()),
        values_(rows_ + z_.size()),
        rates_(values_.size()),
        sides_(values_.size()),
        floor_(values_.size()),
        ceiling_(values_.size()),
        ahead_(values_.size()) {
    for (size_t j = 0; j < z_.size(); ++j) {
      z_[j] = clip(z_[j], program.lower[j], program.upper[j]);
      bounds_.push_back({program.lower[j], program.upper[j]});
      held_.push_back(
          {rows_ + j, z_[j] == program.lower[j] ? -1 : 0, z_[j] == program.upper[j] ? 1 : 0});
      columns_.push_back(static_cast<Column>(j));
    }
    if (last) resume(std::move(*last));
    multiply(z_, values_);
    reach_ = spread_ = typical_distance_to_kinks();
    break_ties();
    find_sides();
  }

  bool feasible() const { return feasible_; }
  Vertex take_vertex() { return {std::move(basis_), std::move(held_), rows_}; }

  std::optional<Edge> steepest_edge() {
    std::optional<Edge> best;
    double steepest = 0;
    const View slopes = basis_.products({gradient_});
    for (size_t j = 0; j < held_.size(); ++j) {
      const auto [line, below, above] = held_[j];
      const double up = slopes[j] + dual(line, above);
      const double down = -slopes[j] - dual(line, below);
      const double slope = std::min(up, down);
      if (slope >= -tuning::kPivotPrecision * gradient_size_) continue;
      const double steepness = square(slope) / dot(basis_.edge(j), basis_.edge(j));
      if (steepness <= steepest) continue;
      steepest = steepness;
      best = Edge{j, up < down ? 1 : -1, slope};
    }
    return best;
  }

  // To the lowest point of the edge. Returns false if it has none.
  bool follow(Edge edge) {
    move_.assign(basis_.edge(edge.place).begin(), basis_.edge(edge.place).end());
    rescale(move_, edge.direction);
    for (size_t j = 0; j < held_.size(); ++j) {
      if (j != edge.place && held_[j].line >= rows_) move_[held_[j].line - rows_] = 0;
    }
    multiply(move_, rates_);
    const Kink left = held_[edge.place];
    for (size_t j = 0; j < held_.size(); ++j) {
      if (j != edge.place && is_real(held_[j])) rates_[held_[j].line] = 0;
    }
    if (is_real(left)) set_side(left.line, edge.direction > 0 ? left.above : left.below);
    // Steps are short beside the spread of the kinks, so the near ones are listed first.
    const double speed = norm(move_);
    for (const double reach : {reach_, kReachGrowth * reach_, kEndless * speed}) {
      list_crossings(reach / speed, kLeastPivotRate * speed);
      if (const std::optional<Kink> kink = pass_crossings(edge.slope)) {
        const double length = stop_at(*kink, edge.place) * speed;
        reach_ = std::max(kReachMargin * length, reach_ / 2);
        return true;
      }
    }
    return false;
  }

  // Puts the point on its vertex again, without the rounding of the steps or the broken ties.
  void settle() {
    move_to_vertex();
    multiply(z_, values_);
    find_sides();
  }

  // Empty if the basis has lost too many digits.
  std::optional<Iterate> solution() {
    Vector duals = duals_of_sides();
    Vector left = gradient_;
    for (int round = 0; round < kVertexRefinements; ++round) {
      const View slopes = basis_.products({left});
      for (size_t j = 0; j < held_.size(); ++j) {
        if (!is_real(held_[j])) continue;
        duals[held_[j].line] -= slopes[j];
        axpy(-slopes[j], row(held_[j].line), left);
      }
    }
    if (!(max_abs(left) <= tuning::kExact * gradient_size_)) return std::nullopt;
    for (const Kink& kink : held_) {
      if (!is_real(kink)) continue;
      const auto [line, below, above] = kink;
      duals[line] = clip(duals[line], dual(line, below), dual(line, above));
      if (line >= rows_) z_[line - rows_] = bound_of(kink);
    }
    duals.resize(rows_);
    return Iterate{z_, std::move(duals)};
  }

 private:
  static bool is_real(const Kink& kink) { return kink.below != kink.above; }

  // Holds the last solve's lines again, as far as they still have their bounds.
  void resume(Vertex last) {
    std::vector<Kink> kept;
    for (Kink kink : last.held) {
      if (kink.line >= last.rows) kink.line = kink.line - last.rows + rows_;
      if (!is_real(kink) || follow_bounds(kink)) kept.push_back(kink);
    }
    if (kept.size() == z_.size() && !last.basis.is_worn()) {
      basis_ = std::move(last.basis);
      held_ = std::move(kept);
    } else {
      for (Kink& kink : held_) kink.below = kink.above = 0;
      for (const Kink& kink : kept) hold(kink);
    }
    move_to_vertex();
  }

  // Returns false if the kink's bound has gone.
  bool follow_bounds(Kink& kink) const {
    const RowInfo& line = bounds_[kink.line];
    const bool at_lower = kink.below < 0 && (kink.above == 0 || std::isfinite(line.lower));
    kink.below = at_lower || line.lower == line.upper ? -1 : 0;
    kink.above = !at_lower || line.lower == line.upper ? 1 : 0;
    return std::isfinite(bound_of(kink));
  }

  // In place of the free variable that gives the largest pivot.
  void hold(Kink kink) {
    const View rates = basis_.products(row(kink.line));
    size_t place = kAll;
    double largest = kLeastPivotRate * max_abs(rates);
    for (size_t j = 0; j < held_.size() && is_real(kink); ++j) {
      if (is_real(held_[j]) || std::abs(rates[j]) <= largest) continue;
      largest = std::abs(rates[j]);
      place = j;
    }
    if (place == kAll) return;
    basis_.exchange(place, row(kink.line));
    held_[place] = kink;
  }

  void move_to_vertex() {
    for (int round = 0; round < kVertexRefinements; ++round) {
      for (size_t j = 0; j < held_.size(); ++j) {
        if (is_real(held_[j]))
          axpy(bound_of(held_[j]) - dot(row(held_[j].line), z_), basis_.edge(j), z_);
      }
    }
  }

  Row row(size_t line) const {
    static constexpr double kOne = 1;
    return line < rows_ ? program_.rows[line] : Row{{&kOne, 1}, &columns_[line - rows_]};
  }

  double bound_of(const Kink& kink) const {
    return kink.below < 0 ? bounds_[kink.line].lower : bounds_[kink.line].upper;
  }

  // The slope of a line's cost on this side. In phase one, the cost is the sum of the violations.
  double dual(size_t line, int side) const {
    const RowInfo& bounds = bounds_[line];
    if (!feasible_) return bounds.is_linear() ? side : 0;
    if (side == 0) return 0;
    return side > 0 ? bounds.dual_bounds.highest : bounds.dual_bounds.lowest;
  }

  void multiply(View z, Span out) const {
    if (by_column_.size() > 0) {
      set_all(out, 0);
      by_column_.add_transposed(z, out);
    } else {
      program_.rows.multiply(0, z, out.first(rows_));
    }
    assign(z, out.subspan(rows_));
  }

  // Not the mean: a row of rounding noise, once it has length 1, is any distance away.
  double typical_distance_to_kinks() const {
    Vector distances;
    for (size_t i = 0; i < rows_; ++i) {
      const double distance = bounds_[i].is_loss() ? std::abs(bounds_[i].violation(values_[i])) : 0;
      if (distance > 0) distances.push_back(distance);
    }
    return median(std::move(distances), 0);
  }

  // Discrete data put many kinks through one vertex, where steps would gain nothing.
  void break_ties() {
    for (size_t i = 0; i < rows_; ++i) {
      const double turns = static_cast<double>(i) * static_cast<double>(i) * std::numbers::phi;
      if (bounds_[i].is_loss())
        values_[i] += kTieBreak * spread_ * (turns - std::floor(turns) - 0.5);
    }
  }

  // A line within rounding of a bound keeps its side, but for a constraint, which is then met.
  void find_sides() {
    const double length = norm(z_);
    for (size_t line = 0; line < values_.size(); ++line) {
      const RowInfo& bounds = bounds_[line];
      const double value = values_[line];
      const double violation = bounds.violation(value);
      const double rounding =
          tuning::kPivotPrecision * (length + (bounds.is_linear() ? 0 : spread_));
      if (violation > rounding || (sides_[line] == 0 && bounds.is_loss() && violation >= 0)) {
        sides_[line] = value > bounds.upper ? 1 : -1;
      } else if (violation < -rounding || bounds.is_linear()) {
        sides_[line] = 0;
      }
    }
    for (const Kink& kink : held_) {
      if (is_real(kink)) sides_[kink.line] = 0;
    }
    feasible_ = true;
    for (size_t line = 0; line < values_.size(); ++line) {
      feasible_ = feasible_ && (sides_[line] == 0 || !bounds_[line].is_linear());
      find_next_kinks(line);
    }

    const Vector duals = duals_of_sides();
    gradient_ = feasible_ ? program_.cost : Vector(z_.size());
    gradient_size_ = std::max(max_abs(gradient_), norm(duals));
    program_.rows.add_transposed(duals, gradient_);
    axpy(1, View(duals).subspan(rows_), gradient_);
  }

  Vector duals_of_sides() const {
    Vector duals(sides_.size());
    for (size_t line = 0; line < duals.size(); ++line) duals[line] = dual(line, sides_[line]);
    return duals;
  }

  void set_side(size_t line, int side) {
    const double change = dual(line, side) - dual(line, sides_[line]);
    if (change != 0) axpy(change, row(line), gradient_);
    sides_[line] = side;
    find_next_kinks(line);
  }

  void find_next_kinks(size_t line) {
    const std::array ends{-kInfinity, bounds_[line].lower, bounds_[line].upper, kInfinity};
    floor_[line] = ends[sides_[line] + 1];
    ceiling_[line] = ends[sides_[line] + 2];
  }

  // Of kinks that are level within rounding, the one that is crossed fastest comes first (Harris).
  void list_crossings(double longest, double least_rate) {
    size_t count = 0;
    for (size_t line = 0; line < rates_.size(); ++line) {  // with no branch to mispredict
      const double end = values_[line] + longest * rates_[line];
      ahead_[count] = line;
      count += static_cast<size_t>(std::min(end - floor_[line], ceiling_[line] - end) <= 0);
    }
    const double slack = tuning::kPivotPrecision / 2 * norm(z_);
    crossings_.clear();
    const auto add = [&](Kink kink) {
      const double rate = rates_[kink.line];
      const double length =
          (bound_of(kink) - values_[kink.line] + std::copysign(slack, rate)) / rate;
      if (length <= longest && std::isfinite(length)) crossings_.push_back({length, kink});
    };
    for (const size_t line : std::span(ahead_).first(count)) {
      if (std::abs(rates_[line]) <= least_rate || sides_[line] * rates_[line] > 0) continue;
      if (bounds_[line].lower == bounds_[line].upper) {
        add({line, -1, 1});
        continue;
      }
      if (rates_[line] < 0 || sides_[line] < 0) add({line, -1, 0});
      if (rates_[line] > 0 || sides_[line] > 0) add({line, 0, 1});
    }
  }

  // In their order, each adds to the slope. Returns the one at which that ceases to be negative.
  std::optional<Kink> pass_crossings(double& slope) {
    std::make_heap(crossings_.begin(), crossings_.end());
    for (auto end = crossings_.end(); end != crossings_.begin(); --end) {
      std::pop_heap(crossings_.begin(), end);
      const Kink kink = (end - 1)->kink;
      const double rate = rates_[kink.line];
      const int side = rate > 0 ? kink.above : kink.below;
      slope += rate * (dual(kink.line, side) - dual(kink.line, sides_[kink.line]));
      if (slope >= -tuning::kPivotPrecision * gradient_size_) return kink;
      set_side(kink.line, side);
    }
    return std::nullopt;
  }

  // Returns the length of the step.
  double stop_at(Kink kink, size_t place) {
    const double length = std::max(0.0, (bound_of(kink) - values_[kink.line]) / rates_[kink.line]);
    axpy(length, move_, z_);
    axpy(length, rates_, values_);
    set_side(kink.line, 0);
    basis_.exchange(place, row(kink.line));
    held_[place] = kink;
    return length;
  }

  const Program& program_;
  size_t rows_;
  Rows by_column_;  // if the rows are dense: a move then skips the variables that are held
  std::vector<RowInfo> bounds_;  // by line, as are the values, rates and sides
  std::vector<Column> columns_;
  Vector z_;
  Basis basis_;
  std::vector<Kink> held_;
  Vector values_;
  Vector rates_;  // along move_
  std::vector<int> sides_;
  Vector floor_;  // the next kinks below and above each line's side
  Vector ceiling_;
  bool feasible_ = false;
  Vector gradient_;  // of the cost and of all lines that are not held
  double gradient_size_ = 0;

  double spread_ = 0;  // of the loss rows about their kinks, at the start
  double reach_ = 0;   // what the next step is expected to stay within
  Vector move_;
  std::vector<size_t> ahead_;
  std::vector<Crossing> crossings_;
};

class Simplex final : public QpSolver {
 public:
  explicit Simplex(const Program& program) : program_(program) {}

  QpStatus advance(Iterate& iterate, const QpCall& call) override {
    Walk walk(program_, iterate.z, std::exchange(vertex_, std::nullopt));
    const double work =
        simplex_pivot_work(program_.rows.size(), program_.variables(), program_.rows.cost());
    do {
      while (const std::optional<Edge> edge = walk.steepest_edge()) {
        call.context.poll();
        if (!call.spend(work) || !walk.follow(*edge)) return QpStatus::kFailed;
      }
      walk.settle();
    } while (walk.steepest_edge());
    std::optional<Iterate> solution = walk.feasible() ? walk.solution() : std::nullopt;
    if (!solution) return QpStatus::kFailed;
    iterate = std::move(*solution);
    vertex_ = walk.take_vertex();
    return QpStatus::kSolved;
  }

  bool update(const Iterate& /*iterate*/, const QpCall& /*call*/) override {
    return !program_.has_cones();
  }

 private:
  const Program& program_;
  std::optional<Vertex> vertex_;
};

}  // namespace

std::unique_ptr<QpSolver> make_simplex(const Program& program, const Iterate& /*start*/,
                                       const QpCall& /*call*/) {
  return std::make_unique<Simplex>(program);
}

}  // namespace subgrad
