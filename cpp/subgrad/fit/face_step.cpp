#include "subgrad/fit/face_step.hpp"

#include "subgrad/kernels/cholesky.hpp"
#include "subgrad/qp/work.hpp"

namespace subgrad {
namespace {

// Each leaves a smaller face. Beyond these, sweeps had better choose again.
constexpr int kMostFaces = 8;

// The stretch about y_k on which its row's term is a quadratic, and that term's slope at y_k.
struct Piece {
  double low;
  double high;
  double slope;
};

Piece piece_of(const Polyhedron& polyhedron, size_t k, bool is_positive) {
  const auto [lowest, highest, inverse_curvature] = polyhedron.dual_bounds[k];
  const bool has_kink = polyhedron.row_lower[k] < polyhedron.row_upper[k];
  return {has_kink && is_positive ? std::max(lowest, 0.0) : lowest,
          has_kink && !is_positive ? std::min(highest, 0.0) : highest,
          (is_positive ? polyhedron.row_upper[k] : polyhedron.row_lower[k]) +
              inverse_curvature * polyhedron.duals[k]};
}

bool is_on_face(const Polyhedron& polyhedron, size_t k) {
  const double y = polyhedron.duals[k];
  const Piece piece = piece_of(polyhedron, k, y > 0);
  return piece.low < y && y < piece.high;
}

Vector times_square(View matrix, View x) {
  Vector product(x.size());
  for (size_t i = 0; i < x.size(); ++i) product[i] = dot(x, matrix.subspan(i * x.size()));
  return product;
}

class Face {
 public:
  // `pull` is G (y - center).
  Face(const Polyhedron& polyhedron, View gram, View pull) {
    for (size_t k = 0; k < pull.size(); ++k) {
      if (!is_on_face(polyhedron, k)) continue;
      rows_.push_back(k);
      y_.push_back(polyhedron.duals[k]);
      pieces_.push_back(piece_of(polyhedron, k, y_.back() > 0));
      slope_.push_back(pull[k] + pieces_.back().slope);
    }
    hessian_.reserve(rows_.size() * rows_.size());
    for (const size_t i : rows_) {
      for (const size_t j : rows_)
        hessian_.push_back(gram[i * pull.size() + j] +
                           (i == j ? polyhedron.dual_bounds[i].inverse_curvature : 0));
    }
  }

  // The step is projected, and halved until that gains. It always does as far as the first end of a
  // piece. Returns whether it met none.
  bool step(Span duals, Context& context) const {
    const std::optional<Cholesky> factor = Cholesky::of(hessian_, y_.size(), context.poll);
    if (!factor) return false;
    Vector move = slope_;
    rescale(move, -1);
    factor->solve(move);
    factor->solve_transposed(move);
    double first_end = kInfinity;
    for (size_t k = 0; k < y_.size(); ++k) {
      const double room = (move[k] > 0 ? pieces_[k].high : pieces_[k].low) - y_[k];
      if (move[k] != 0) first_end = std::min(first_end, (1 + 4 * kEpsilon) * room / move[k]);
    }
    Vector point = projected(move, 1);
    for (double share = 1; share > first_end && !gains(point);)
      point = projected(move, share = std::max(share / 2, first_end));
    for (size_t k = 0; k < y_.size(); ++k) duals[rows_[k]] = point[k];
    return first_end >= 1;
  }

 private:
  Vector projected(View move, double share) const {
    Vector point(y_.size());
    for (size_t k = 0; k < y_.size(); ++k)
      point[k] = clip(y_[k] + share * move[k], pieces_[k].low, pieces_[k].high);
    return point;
  }

  bool gains(Vector move) const {
    axpy(-1, y_, move);
    return dot(slope_, move) + dot(move, times_square(hessian_, move)) / 2 < 0;
  }

  std::vector<size_t> rows_;
  Vector y_;
  std::vector<Piece> pieces_;
  Vector slope_;
  Vector hessian_;
};

}  // namespace

double face_step_work(const Polyhedron& polyhedron) {
  double size = 0;
  for (size_t k = 0; k < polyhedron.duals.size(); ++k) size += is_on_face(polyhedron, k) ? 1 : 0;
  return size * size * (kTileWork * size / 6 + 4 * kSparseWork);
}

bool step_on_face(Polyhedron& polyhedron, View gram, View center, Context& context) {
  const auto pull = [&] {
    Vector move = polyhedron.duals;
    axpy(-1, center, move);
    return times_square(gram, move);
  };
  for (int faces = 1; !Face(polyhedron, gram, pull()).step(polyhedron.duals, context); ++faces) {
    if (faces == kMostFaces) return false;
  }
  const Vector last = pull();
  for (size_t k = 0; k < last.size(); ++k) {
    if (is_on_face(polyhedron, k)) continue;
    const double y = polyhedron.duals[k];
    const Piece above = piece_of(polyhedron, k, y >= 0);
    const Piece below = piece_of(polyhedron, k, y > 0);
    if ((y < above.high && last[k] + above.slope < 0) ||
        (y > below.low && last[k] + below.slope > 0))
      return false;
  }
  return true;
}

}  // namespace subgrad
