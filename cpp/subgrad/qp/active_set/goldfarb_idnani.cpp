#include "subgrad/qp/active_set/goldfarb_idnani.hpp"

#include "subgrad/qp/active_set/bound_search.hpp"

namespace subgrad {
namespace {

// Changes of weights below this share of the largest are rounding noise.
constexpr double kNoise = 1e-13;
// A larger violation is worth a pivot, however ill-conditioned the face.
constexpr double kMostMendableNoise = 1e-10;
// A unit row that lies this far outside the span of the face is independent beyond doubt.
constexpr double kClearlyIndependent = 1e-6;
// A face that is built from old weights leaves out the rows that lie nearer than this.
constexpr double kLeastNewDirection = 1e-7;
// Nearer ones must lie outside by this many roundings of the combination that gives the rest.
constexpr double kIndependentRoundings = 16;
// Gram-Schmidt itself rounds about as much as a combination with weights of this sum.
constexpr double kSplitWeight = 10;
// A poll reads the clock, which in few variables costs a fair share of a pivot.
constexpr size_t kManyVariables = 100;
constexpr size_t kCheapPivotsPerPoll = 8;

// With far more variables than rows, pivots would change the limits one by one. After a few such
// changes for each row they are searched in bulk.
size_t most_limit_changes(size_t variables, size_t rows) {
  return variables > 500 + 8 * rows ? 16 + 2 * rows : std::numeric_limits<size_t>::max();
}
// Only guards against cycling: in all, and without a gain in distance.
size_t most_pivots(size_t variables, size_t rows) { return 1000 + 50 * (variables + rows); }
size_t most_idle_pivots(size_t variables) { return 100 + variables / 2; }

}  // namespace

ActiveSet::ActiveSet(Polyhedron& polyhedron)
    : polyhedron_(polyhedron),
      face_(polyhedron),
      pricing_(polyhedron),
      z_(polyhedron.size()),
      limit_weights_(polyhedron.size()),
      limit_change_(polyhedron.size()) {}

void ActiveSet::keep(const std::vector<bool>& wanted) {
  for (const size_t i : face_.rows()) has_face_ = has_face_ && wanted[i];
  if (has_face_) face_.renumber(wanted);
  polyhedron_.keep(wanted);
}

Outcome ActiveSet::project(View point, const ProjectionOptions& options) {
  saved_weights_ = polyhedron_.weights;
  most_limit_changes_ = most_limit_changes(polyhedron_.size(), polyhedron_.rows.size());
  Outcome outcome = pivot_until_feasible(point, options);
  if (outcome == Outcome::kUnfinished && limit_changes_ > most_limit_changes_) {
    has_face_ = false;
    most_limit_changes_ = std::numeric_limits<size_t>::max();
    if (search_limits(polyhedron_, point, options, proof_)) {
      polyhedron_.weights = saved_weights_;
      return Outcome::kEmpty;
    }
    outcome = pivot_until_feasible(point, options);
  }
  if (outcome == Outcome::kFound) return outcome;
  // The weights may have grown huge, and the next start would lose digits to them.
  for (const size_t i : face_.rows()) {
    polyhedron_.weights[i] = saved_weights_[i] * face_.row_side(i) > 0 ? saved_weights_[i] : 0;
  }
  return outcome;
}

Outcome ActiveSet::pivot_until_feasible(View point, const ProjectionOptions& options) {
  const size_t most = most_pivots(polyhedron_.size(), polyhedron_.rows.size());
  limit_changes_ = 0;
  if (!has_face_) {
    polyhedron_.pull_back(point, z_);
    build_face(options);
  }
  start(point, options);
  settle(options);
  pricing_.restart(z_);
  bool settled = false;
  double farthest = -1;
  size_t last_gain = pivots_;
  for (size_t count = 0; count < most; ++count) {
    if ((count + 1) % kCheapPivotsPerPoll == 0 || z_.size() > kManyVariables) options.poll();
    if (limit_changes_ > most_limit_changes_) break;
    // The distance rises with every pivot, unless rounding has begun to decide them.
    const double distance = squared_distance(z_, point);
    if (distance > farthest) {
      farthest = distance;
      last_gain = pivots_;
    }
    if (pivots_ - last_gain > most_idle_pivots(z_.size())) break;
    if (distance > square(options.radius)) {
      proof_ = polyhedron_.weights;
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

// Holds the rows that have weights, heaviest first, as far as they are independent.
void ActiveSet::build_face(const ProjectionOptions& options) {
  Vector& weights = polyhedron_.weights;
  std::vector<size_t> order;
  for (size_t i = 0; i < weights.size(); ++i) {
    if (weights[i] != 0) order.push_back(i);
  }
  std::ranges::sort(order, {}, [&](size_t i) { return std::pair(-std::abs(weights[i]), i); });
  face_.reset(z_);
  for (const size_t i : order) {
    options.poll();
    face_.split(polyhedron_.rows[i], parts_);
    if (norm(parts_.outside) > kLeastNewDirection) {
      face_.hold_row(i, weights[i] > 0 ? 1 : -1, parts_);
    } else {
      weights[i] = 0;
    }
  }
  has_face_ = true;
}

// Any weights of the right signs are a valid start, once the limits' weights are made to match.
void ActiveSet::start(View point, const ProjectionOptions& options) {
  ignored_.clear();
  largest_ignored_ = 0;
  polyhedron_.pull_back(point, z_);
  for (size_t j = 0; j < z_.size(); ++j) {
    limit_weights_[j] = 0;
    const int side = face_.variable_side(j);
    if (side == 0) continue;
    const double excess = z_[j] - face_.variable_limit(j);
    if (side * excess < 0 && polyhedron_.lower[j] < polyhedron_.upper[j]) {
      if (limit_changes_ > most_limit_changes_) return;
      release({j, false}, options);
    } else {
      limit_weights_[j] = excess;
      z_[j] = face_.variable_limit(j);
    }
  }
}

// Moves z onto the face, releasing each constraint whose weight reaches zero on the way.
void ActiveSet::settle(const ProjectionOptions& options) {
  while (!face_.rows().empty() && limit_changes_ <= most_limit_changes_) {
    Vector& residuals = parts_.inside;
    residuals.clear();
    for (const size_t i : face_.rows()) {
      residuals.push_back(face_.row_limit(i) - dot(polyhedron_.rows[i], z_));
    }
    face_.factors().solve_transposed(residuals);
    parts_.outside.assign(face_.factors().height(), 0);
    face_.factors().add_columns(residuals, parts_.outside);
    find_direction({}, 1);
    const Block block = ratio_test();
    move(std::min(block.length, 1.0), -1);
    if (block.length >= 1) return;
    release(block.constraint, options);
  }
}

std::optional<ActiveSet::Constraint> ActiveSet::most_violated(double precision) {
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
  for (const auto& [i, product] : pricing_.violated_rows(z_, face_))
    consider(i, true, product, polyhedron_.row_lower[i], polyhedron_.row_upper[i]);
  return worst;
}

// Raises the constraint's weight until it holds. Returns false if it never can.
bool ActiveSet::take_in(Constraint entering, const ProjectionOptions& options) {
  const auto [index, is_row, side] = entering;
  const double one = 1;
  const auto column = static_cast<Column>(index);
  const Row normal = is_row ? polyhedron_.rows[index] : Row{{&one, 1}, &column};
  const double limit = is_row ? (side > 0 ? polyhedron_.row_upper : polyhedron_.row_lower)[index]
                              : (side > 0 ? polyhedron_.upper : polyhedron_.lower)[index];
  face_.split(normal, parts_);
  double weight = 0;
  for (bool first = true;; first = false) {
    find_direction(normal, side);
    const bool can_move = independent();
    const Block block = ratio_test();
    // A violation that the face's conditioning explains is ignored, unless a pivot can mend it.
    const double noise =
        options.precision / 2 +
        (std::isinf(block.length) ? kNoise * sum_abs(row_change_)
                                  : std::min(kEpsilon * sum_abs(row_change_), kMostMendableNoise));
    if (!can_move && first && implied(side, limit, noise)) {
      ignored_.push_back(entering);
      largest_ignored_ = std::max(largest_ignored_, side * (dot(normal, z_) - limit));
      return true;
    }
    const double violation = std::max(0.0, side * (dot(normal, z_) - limit));
    const double full = can_move ? violation / dot(parts_.outside, parts_.outside) : kInfinity;
    if (!can_move && std::isinf(block.length)) break;
    const double length = std::min(full, block.length);
    move(length, can_move ? side : 0);
    weight += side * length;
    if (full <= block.length) {
      if (is_row) {
        face_.hold_row(index, side, parts_);
        polyhedron_.weights[index] = weight;
      } else {
        face_.hold_variable(index, side, parts_);
        limit_weights_[index] = weight;
        z_[index] = limit;
        ++limit_changes_;
      }
      ++pivots_;
      ignored_.clear();
      largest_ignored_ = 0;
      return true;
    }
    release(block.constraint, options);
    if (limit_changes_ > most_limit_changes_) return true;
    if (!block.constraint.is_row) face_.split(normal, parts_);
  }
  // The weights can grow along this direction for ever.
  proof_.assign(polyhedron_.rows.size(), 0);
  if (is_row) proof_[index] = side;
  const double noise = kNoise * max_abs(row_change_);
  for (size_t k = 0; k < row_change_.size(); ++k) {
    if (std::abs(row_change_[k]) > noise) proof_[face_.rows()[k]] = -row_change_[k];
  }
  return false;
}

// Writes side * normal as a combination of the face's normals, plus side * parts_.outside.
void ActiveSet::find_direction(Row normal, int side) {
  row_change_ = parts_.inside;
  face_.factors().solve(row_change_);
  if (side < 0) rescale(row_change_, -1);
  if (face_.all_free()) return;
  set_all(limit_change_, 0);
  axpy(side, normal, limit_change_);
  for (size_t k = 0; k < row_change_.size(); ++k) {
    axpy(-row_change_[k], polyhedron_.rows[face_.rows()[k]], limit_change_);
  }
}

bool ActiveSet::independent() const {
  const double outside = norm(parts_.outside);
  return outside > kClearlyIndependent ||
         outside > kIndependentRoundings * kEpsilon * (kSplitWeight + sum_abs(row_change_));
}

// For a normal that the face spans: whether it holds, to rounding, wherever the face does.
bool ActiveSet::implied(int side, double limit, double noise) const {
  double violation = -side * limit;
  for (size_t k = 0; k < row_change_.size(); ++k) {
    violation += row_change_[k] * face_.row_limit(face_.rows()[k]);
  }
  for (size_t j = 0; j < z_.size() && !face_.all_free(); ++j) {
    if (face_.variable_side(j) != 0) violation += limit_change_[j] * z_[j];
  }
  return violation <= noise * (norm(z_) + std::abs(limit));
}

// The longest step that leaves every inequality's weight on its own side of zero.
ActiveSet::Block ActiveSet::ratio_test() const {
  const double noise = kNoise * max_abs(row_change_);
  Block block;
  const auto consider = [&](size_t index, bool is_row, double weight, double change) {
    if (change > noise && weight < block.length * change) {
      block = {std::max(weight, 0.0) / change, {index, is_row}};
    }
  };
  for (size_t k = 0; k < row_change_.size(); ++k) {
    const size_t i = face_.rows()[k];
    if (polyhedron_.row_lower[i] == polyhedron_.row_upper[i]) continue;
    consider(k, true, face_.row_side(i) * polyhedron_.weights[i],
             face_.row_side(i) * row_change_[k]);
  }
  for (size_t j = 0; j < z_.size() && !face_.all_free(); ++j) {
    const int side = face_.variable_side(j);
    if (side == 0 || polyhedron_.lower[j] == polyhedron_.upper[j]) continue;
    consider(j, false, side * limit_weights_[j], side * limit_change_[j]);
  }
  return block;
}

void ActiveSet::move(double length, int side) {
  for (size_t k = 0; k < row_change_.size(); ++k) {
    const size_t i = face_.rows()[k];
    double& weight = polyhedron_.weights[i];
    weight -= length * row_change_[k];
    if (face_.row_side(i) * weight < 0 && polyhedron_.row_lower[i] < polyhedron_.row_upper[i])
      weight = 0;
  }
  if (!face_.all_free()) axpy(-length, limit_change_, limit_weights_);
  if (side == 0) return;
  const std::vector<size_t>& free = face_.free_variables();
  for (size_t k = 0; k < free.size(); ++k) z_[free[k]] -= length * side * parts_.outside[k];
}

void ActiveSet::release(Constraint leaving, const ProjectionOptions& options) {
  if (z_.size() > kManyVariables) options.poll();
  if (leaving.is_row) {
    polyhedron_.weights[face_.rows()[leaving.index]] = 0;
    face_.release_row(leaving.index, parts_);
  } else {
    face_.release_variable(leaving.index);
    ++limit_changes_;
  }
}

}  // namespace subgrad
