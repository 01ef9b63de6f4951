#include "subgrad/qp/active_set/goldfarb_idnani.hpp"

namespace subgrad {
namespace {

// Changes of duals below this share of the largest are rounding noise.
constexpr double kNoise = 1e-13;
// A larger violation is worth a pivot, however ill-conditioned the face.
constexpr double kMostMendableNoise = 1e-10;
// A unit row that lies this far outside the span of the face is independent beyond doubt.
constexpr double kClearlyIndependent = 1e-6;
// A face that is built from old duals leaves out the rows that lie nearer than this.
constexpr double kLeastNewDirection = 1e-7;
// Any other row a = Q u + v is independent if |v| exceeds this many roundings of |R^-1 u|_1.
constexpr double kIndependentRoundings = 16;
// Gram-Schmidt itself rounds about as much as a combination with coefficients of this sum.
constexpr double kSplitWeight = 10;
// A poll reads the clock, which in few variables costs a fair share of a pivot.
constexpr size_t kManyVariables = 100;
constexpr size_t kCheapPivotsPerPoll = 8;

// With far more variables than rows, pivots would change the bounds one by one. After a few such
// changes for each row they are searched in bulk.
size_t most_bound_changes(size_t variables, size_t rows) {
  return variables > 500 + 8 * rows ? 16 + 2 * rows : std::numeric_limits<size_t>::max();
}
// Only guards against cycling: in all, and without a gain in distance.
size_t most_pivots(size_t variables, size_t rows) { return 1000 + 50 * (variables + rows); }
size_t most_idle_pivots(size_t variables) { return 100 + variables / 2; }

}  // namespace

GoldfarbIdnani::GoldfarbIdnani(Polyhedron& polyhedron)
    : polyhedron_(polyhedron),
      newton_(polyhedron),
      face_(polyhedron),

      z_(polyhedron.size()),
      bound_duals_(polyhedron.size()),
      bound_change_(polyhedron.size()) {}

void GoldfarbIdnani::keep(const std::vector<bool>& wanted) {
  for (const size_t i : face_.rows()) has_face_ = has_face_ && wanted[i];
  if (has_face_) face_.renumber(wanted);
  newton_.keep(wanted);
  polyhedron_.keep(wanted);
}

void GoldfarbIdnani::forget_rows() {
  has_face_ = false;
  newton_.keep(std::vector<bool>(polyhedron_.rows.size(), false));
}

// A bound that was held may since have gone, or an equality have become an inequality.
void GoldfarbIdnani::drop_void_duals() {
  Vector& duals = polyhedron_.duals;
  for (size_t i = 0; i < duals.size(); ++i) {
    const int side = has_face_ ? face_.row_side(i) : 0;
    const double lower = polyhedron_.row_lower[i];
    const double upper = polyhedron_.row_upper[i];
    if (duals[i] != 0 && std::isinf(duals[i] > 0 ? upper : lower)) duals[i] = 0;
    if (side != 0 && (std::isinf(face_.row_bound(i)) || (side * duals[i] < 0 && lower < upper)))
      has_face_ = false;
  }
}

Outcome GoldfarbIdnani::project(View point, const ProjectionOptions& options) {
  drop_void_duals();
  saved_duals_ = polyhedron_.duals;
  most_bound_changes_ = most_bound_changes(polyhedron_.size(), polyhedron_.rows.size());
  Outcome outcome =
      options.begins_by_newton ? Outcome::kUnfinished : pivot_until_feasible(point, options);
  if (outcome == Outcome::kUnfinished &&
      (options.begins_by_newton || bound_changes_ > most_bound_changes_)) {
    has_face_ = false;
    largest_ignored_ = 0;
    most_bound_changes_ = std::numeric_limits<size_t>::max();
    outcome = newton_.project(point, options, z_, farkas_);
    if (outcome == Outcome::kEmpty) polyhedron_.duals = saved_duals_;
    if (outcome != Outcome::kUnfinished) return outcome;
    outcome = pivot_until_feasible(point, options);
  }
  if (outcome == Outcome::kFound) return outcome;
  // The duals may have grown huge, and the next start would lose digits to them.
  for (const size_t i : face_.rows()) {
    polyhedron_.duals[i] = saved_duals_[i] * face_.row_side(i) > 0 ? saved_duals_[i] : 0;
  }
  return outcome;
}

Outcome GoldfarbIdnani::pivot_until_feasible(View point, const ProjectionOptions& options) {
  const size_t most = most_pivots(polyhedron_.size(), polyhedron_.rows.size());
  bound_changes_ = 0;
  if (!has_face_) {
    polyhedron_.unconstrained_point(point, z_);
    build_face(options);
  }
  start(point, options);
  settle(options);

  bool settled = false;
  double farthest = -1;
  size_t last_gain = pivots_;
  for (size_t count = 0; count < most; ++count) {
    if ((count + 1) % kCheapPivotsPerPoll == 0 || z_.size() > kManyVariables) options.poll();
    if (bound_changes_ > most_bound_changes_) break;
    // The distance rises with every pivot, unless rounding has begun to decide them.
    const double distance = squared_distance(z_, point);
    if (distance > farthest) {
      farthest = distance;
      last_gain = pivots_;
    }
    if (pivots_ - last_gain > most_idle_pivots(z_.size())) break;
    if (distance > square(options.radius)) {
      farkas_ = polyhedron_.duals;
      return Outcome::kEmpty;
    }
    if (const std::optional<Constraint> entering = most_violated(options.precision)) {
      if (options.may_pivot &&
          !options.may_pivot(face_.rows().size(), face_.free_variables().size()))
        break;
      const size_t before = pivots_;
      if (!take_in(*entering, options)) return Outcome::kEmpty;
      settled = settled && pivots_ == before;
    } else if (settled) {
      return std::isfinite(norm(z_)) ? Outcome::kFound : Outcome::kUnfinished;
    } else {
      settle(options);  // Long steps leave z off its face by their rounding.
      settled = true;
    }
  }
  return Outcome::kUnfinished;
}

// Holds the rows that have duals, heaviest first, as far as they are independent.
void GoldfarbIdnani::build_face(const ProjectionOptions& options) {
  Vector& duals = polyhedron_.duals;
  std::vector<size_t> order;
  for (size_t i = 0; i < duals.size(); ++i) {
    if (duals[i] != 0) order.push_back(i);
  }
  std::ranges::sort(order, {}, [&](size_t i) { return std::pair(-std::abs(duals[i]), i); });
  face_.reset(z_);
  for (const size_t i : order) {
    options.poll();
    face_.split(polyhedron_.rows[i], parts_);
    if (norm(parts_.outside) > kLeastNewDirection) {
      face_.hold_row(i, duals[i] > 0 ? 1 : -1, parts_);
    } else {
      duals[i] = 0;
    }
  }
  has_face_ = true;
}

// Any duals of the right signs are a valid start, once the bounds' duals are made to match.
void GoldfarbIdnani::start(View point, const ProjectionOptions& options) {
  ignored_.clear();
  largest_ignored_ = 0;
  polyhedron_.unconstrained_point(point, z_);
  for (size_t j = 0; j < z_.size(); ++j) {
    bound_duals_[j] = 0;
    const int side = face_.variable_side(j);
    if (side == 0) continue;
    const double excess = z_[j] - face_.variable_bound(j);
    if (side * excess < 0 && polyhedron_.lower[j] < polyhedron_.upper[j]) {
      if (bound_changes_ > most_bound_changes_) return;
      release({j, false}, options);
    } else {
      bound_duals_[j] = excess;
      z_[j] = face_.variable_bound(j);
    }
  }
}

// Moves z onto the face, releasing each constraint whose dual reaches zero on the way.
void GoldfarbIdnani::settle(const ProjectionOptions& options) {
  while (!face_.rows().empty() && bound_changes_ <= most_bound_changes_) {
    Vector& residuals = parts_.inside;
    residuals.clear();
    for (const size_t i : face_.rows()) {
      residuals.push_back(face_.row_bound(i) - dot(polyhedron_.rows[i], z_));
    }
    face_.factors().solve_transposed(residuals);
    parts_.outside.assign(face_.factors().height(), 0);
    face_.factors().add_columns(residuals, parts_.outside);
    find_direction({}, 1);
    const Blocking block = ratio_test();
    move(std::min(block.length, 1.0), -1);
    if (block.length >= 1) return;
    release(block.constraint, options);
  }
}

std::optional<GoldfarbIdnani::Constraint> GoldfarbIdnani::most_violated(double precision) {
  const double size = norm(z_);
  std::optional<Constraint> worst;
  double largest = precision * size;
  const auto consider = [&](size_t index, bool is_row, double value, double lower, double upper) {
    const double violation = std::max(value - upper, lower - value);
    if (violation <= largest) return;
    const int side = value > upper ? 1 : -1;
    if (violation <= precision * (size + std::abs(side > 0 ? upper : lower))) return;
    const auto same = [&](Constraint other) {
      return other.index == index && other.is_row == is_row;
    };
    if (std::ranges::any_of(ignored_, same)) return;
    largest = violation;
    worst = Constraint{index, is_row, side};
  };
  for (const size_t j : face_.free_variables()) {
    consider(j, false, z_[j], polyhedron_.lower[j], polyhedron_.upper[j]);
  }
  products_.resize(polyhedron_.rows.size());
  polyhedron_.rows.multiply(0, z_, products_);
  for (size_t i = 0; i < products_.size(); ++i) {
    if (face_.row_side(i) == 0)
      consider(i, true, products_[i], polyhedron_.row_lower[i], polyhedron_.row_upper[i]);
  }
  return worst;
}

// Raises the constraint's dual until it holds. Returns false if it never can.
bool GoldfarbIdnani::take_in(Constraint entering, const ProjectionOptions& options) {
  const auto [index, is_row, side] = entering;
  const double one = 1;
  const auto column = static_cast<Column>(index);
  const Row normal = is_row ? polyhedron_.rows[index] : Row{{&one, 1}, &column};
  const double bound = is_row ? (side > 0 ? polyhedron_.row_upper : polyhedron_.row_lower)[index]
                              : (side > 0 ? polyhedron_.upper : polyhedron_.lower)[index];
  face_.split(normal, parts_);
  double dual = 0;
  for (bool first = true;; first = false) {
    find_direction(normal, side);
    const bool can_move = independent();
    const Blocking block = ratio_test();
    // The violation of a dependent row has an error of about eps |R^-1 u|_1. One below that is
    // ignored, unless a pivot can mend it.
    const double noise =
        options.precision / 2 +
        (std::isinf(block.length) ? kNoise * sum_abs(row_change_)
                                  : std::min(kEpsilon * sum_abs(row_change_), kMostMendableNoise));
    if (!can_move && first && implied(side, bound, noise)) {
      ignored_.push_back(entering);
      largest_ignored_ = std::max(largest_ignored_, side * (dot(normal, z_) - bound));
      return true;
    }
    const double violation = std::max(0.0, side * (dot(normal, z_) - bound));
    const double full = can_move ? violation / dot(parts_.outside, parts_.outside) : kInfinity;
    if (!can_move && std::isinf(block.length)) break;
    const double length = std::min(full, block.length);
    move(length, can_move ? side : 0);
    dual += side * length;
    if (full <= block.length) {
      if (is_row) {
        face_.hold_row(index, side, parts_);
        polyhedron_.duals[index] = dual;
      } else {
        face_.hold_variable(index, side, parts_);
        bound_duals_[index] = dual;
        z_[index] = bound;
        ++bound_changes_;
      }
      ++pivots_;
      ignored_.clear();
      largest_ignored_ = 0;
      return true;
    }
    release(block.constraint, options);
    if (bound_changes_ > most_bound_changes_) return true;
    if (!block.constraint.is_row) face_.split(normal, parts_);
  }
  // The duals can grow along this direction for ever.
  farkas_.assign(polyhedron_.rows.size(), 0);
  if (is_row) farkas_[index] = side;
  const double noise = kNoise * max_abs(row_change_);
  for (size_t k = 0; k < row_change_.size(); ++k) {
    if (std::abs(row_change_[k]) > noise) farkas_[face_.rows()[k]] = -row_change_[k];
  }
  return false;
}

// Writes side * normal as a combination of the face's normals, plus side * parts_.outside.
void GoldfarbIdnani::find_direction(Row normal, int side) {
  row_change_ = parts_.inside;
  face_.factors().solve(row_change_);
  if (side < 0) rescale(row_change_, -1);
  if (face_.all_free()) return;
  set_all(bound_change_, 0);
  axpy(side, normal, bound_change_);
  for (size_t k = 0; k < row_change_.size(); ++k) {
    axpy(-row_change_[k], polyhedron_.rows[face_.rows()[k]], bound_change_);
  }
}

bool GoldfarbIdnani::independent() const {
  const double outside = norm(parts_.outside);
  return outside > kClearlyIndependent ||
         outside > kIndependentRoundings * kEpsilon * (kSplitWeight + sum_abs(row_change_));
}

// For a normal that the face spans: whether it holds, to rounding, wherever the face does.
bool GoldfarbIdnani::implied(int side, double bound, double noise) const {
  double violation = -side * bound;
  for (size_t k = 0; k < row_change_.size(); ++k) {
    violation += row_change_[k] * face_.row_bound(face_.rows()[k]);
  }
  for (size_t j = 0; j < z_.size() && !face_.all_free(); ++j) {
    if (face_.variable_side(j) != 0) violation += bound_change_[j] * z_[j];
  }
  return violation <= noise * (norm(z_) + std::abs(bound));
}

// The longest step that leaves every inequality's dual on its own side of zero.
GoldfarbIdnani::Blocking GoldfarbIdnani::ratio_test() const {
  const double noise = kNoise * max_abs(row_change_);
  Blocking block;
  const auto consider = [&](size_t index, bool is_row, double dual, double change) {
    if (change > noise && dual < block.length * change) {
      block = {std::max(dual, 0.0) / change, {index, is_row}};
    }
  };
  for (size_t k = 0; k < row_change_.size(); ++k) {
    const size_t i = face_.rows()[k];
    if (polyhedron_.row_lower[i] == polyhedron_.row_upper[i]) continue;
    consider(k, true, face_.row_side(i) * polyhedron_.duals[i], face_.row_side(i) * row_change_[k]);
  }
  for (size_t j = 0; j < z_.size() && !face_.all_free(); ++j) {
    const int side = face_.variable_side(j);
    if (side == 0 || polyhedron_.lower[j] == polyhedron_.upper[j]) continue;
    consider(j, false, side * bound_duals_[j], side * bound_change_[j]);
  }
  return block;
}

void GoldfarbIdnani::move(double length, int side) {
  for (size_t k = 0; k < row_change_.size(); ++k) {
    const size_t i = face_.rows()[k];
    double& dual = polyhedron_.duals[i];
    dual -= length * row_change_[k];
    if (face_.row_side(i) * dual < 0 && polyhedron_.row_lower[i] < polyhedron_.row_upper[i])
      dual = 0;
  }
  if (!face_.all_free()) axpy(-length, bound_change_, bound_duals_);
  if (side == 0) return;
  const std::vector<size_t>& free = face_.free_variables();
  for (size_t k = 0; k < free.size(); ++k) z_[free[k]] -= length * side * parts_.outside[k];
}

void GoldfarbIdnani::release(Constraint leaving, const ProjectionOptions& options) {
  if (z_.size() > kManyVariables) options.poll();
  if (leaving.is_row) {
    polyhedron_.duals[face_.rows()[leaving.index]] = 0;
    face_.release_row(leaving.index, parts_);
  } else {
    face_.release_variable(leaving.index);
    ++bound_changes_;
  }
}

}  // namespace subgrad
