#include "subgrad/kernels/thin_qr.hpp"

namespace subgrad {
namespace {

// The squares of smaller entries underflow.
constexpr double kLeastRotated = 1e-150;
// Of its square: a vector that keeps this much has lost under a digit of its orthogonality.
constexpr double kLittleCancelled = 0.1;

// The Givens rotation that moves all of `gone` into `kept`.
struct Rotation {
  double c = 1;
  double s = 0;

  Rotation(double kept, double gone) {
    const double length = std::sqrt(kept * kept + gone * gone);
    if (length < kLeastRotated) return;
    c = kept / length;
    s = gone / length;
  }

  void apply(double* kept, double* gone, size_t size) const {
    if (s != 0) kernels().rotate(kept, gone, size, c, s);
  }
};

}  // namespace

void ThinQr::reset(size_t height) {
  height_ = height;
  width_ = 0;
}

void ThinQr::split(Row vector, Split& parts) {
  parts.inside.resize(width_);
  parts.outside.assign(height_, 0);
  if (vector.columns || vector.values.empty()) {
    for (size_t j = 0; j < width_; ++j) parts.inside[j] = dot(vector, {q_column(j), height_});
  } else {
    kernels().doubles.dots(q_.data(), stride_, width_, vector.values.size(), vector.values.data(),
                           parts.inside.data(), nullptr);
  }
  if (width_ == height_) return;
  axpy(1, vector, parts.outside);
  double before = dot(parts.outside, parts.outside);
  orthogonalize(parts.inside, parts.outside);
  // Gram-Schmidt loses orthogonality where it cancels, and regains it when repeated.
  for (int again = 0; again < 2; ++again) {
    const double after = dot(parts.outside, parts.outside);
    if (after >= kLittleCancelled * before) break;
    before = after;
    const Span correction = Span(spare_column_).first(width_);
    kernels().doubles.dots(q_.data(), stride_, width_, height_, parts.outside.data(),
                           correction.data(), nullptr);
    orthogonalize(correction, parts.outside);
    axpy(1, correction, parts.inside);
  }
}

void ThinQr::orthogonalize(View coefficients, Span outside) {
  spare_row_.assign(coefficients.begin(), coefficients.end());
  rescale(spare_row_, -1);
  add_columns(spare_row_, outside);
}

void ThinQr::add_columns(View weights, Span out) const {
  kernels().doubles.combine(q_.data(), stride_, width_, height_, weights.data(), out.data(),
                            nullptr);
}

void ThinQr::solve(Span x) const {
  // Four rows at a time: their sums over the solved part do not wait for each other.
  size_t end = width_;
  while (end > 0) {
    const size_t begin = end - std::min<size_t>(end, 4);
    double sums[4];
    kernels().doubles.dots(r_row(begin) + end, r_stride_, end - begin, width_ - end, x.data() + end,
                           sums, nullptr);
    for (size_t i = end; i-- > begin;) {
      double rest = x[i] - sums[i - begin];
      for (size_t j = i + 1; j < end; ++j) rest -= r_row(i)[j] * x[j];
      x[i] = rest / r_row(i)[i];
    }
    end = begin;
  }
}

void ThinQr::solve_transposed(Span x) const {
  for (size_t i = 0; i < width_; ++i) {
    x[i] /= r_row(i)[i];
    axpy(-x[i], View(r_row(i) + i + 1, width_ - i - 1), x.subspan(i + 1));
  }
}

void ThinQr::append_column(const Split& column) {
  if (width_ == r_stride_) {
    const size_t wider = std::min(stride_, r_stride_ * 3 / 2 + 16);
    Vector grown(wider * wider);
    for (size_t i = 0; i < width_; ++i) std::copy_n(r_row(i), width_, &grown[i * wider]);
    r_ = std::move(grown);
    r_stride_ = wider;
    q_.resize(wider * stride_);
  }
  const double length = norm(column.outside);
  const double inverse = 1 / length;
  for (size_t i = 0; i < height_; ++i) q_column(width_)[i] = column.outside[i] * inverse;
  for (size_t i = 0; i < width_; ++i) r_row(i)[width_] = column.inside[i];
  r_row(width_)[width_] = length;
  ++width_;
}

void ThinQr::remove_column(size_t column, Split& parts) {
  for (size_t i = 0; i <= column; ++i) {
    std::copy(r_row(i) + column + 1, r_row(i) + width_, r_row(i) + column);
  }
  for (size_t i = column; i + 1 < width_; ++i) {
    double* below = r_row(i + 1);
    std::copy(below + i + 1, below + width_, below + i);
    const Rotation rotation(r_row(i)[i], below[i]);
    rotation.apply(r_row(i) + i, below + i, width_ - 1 - i);
    rotation.apply(q_column(i), q_column(i + 1), height_);
    const double first = parts.inside[i];
    parts.inside[i] = rotation.c * first + rotation.s * parts.inside[i + 1];
    parts.inside[i + 1] = rotation.c * parts.inside[i + 1] - rotation.s * first;
  }
  --width_;
  axpy(parts.inside.back(), View(q_column(width_), height_), parts.outside);
  parts.inside.pop_back();
}

void ThinQr::append_row(View entries) {
  spare_row_.assign(entries.begin(), entries.end());
  std::fill_n(spare_column_.begin(), height_, 0);
  spare_column_[height_] = 1;
  for (size_t j = 0; j < width_; ++j) {
    q_column(j)[height_] = 0;
    if (spare_row_[j] == 0) continue;
    const Rotation rotation(r_row(j)[j], spare_row_[j]);
    rotation.apply(r_row(j) + j, &spare_row_[j], width_ - j);
    rotation.apply(q_column(j), spare_column_.data(), height_ + 1);
  }
  ++height_;
}

void ThinQr::remove_row(size_t row, Split& parts) {
  Vector& extra = parts.outside;
  rescale(extra, 1 / norm(extra));
  spare_row_.assign(width_, 0);
  for (size_t j = width_; j-- > 0;) {
    const Rotation rotation(extra[row], q_column(j)[row]);
    rotation.apply(extra.data(), q_column(j), height_);
    rotation.apply(&spare_row_[j], r_row(j) + j, width_ - j);
    q_column(j)[row] = q_column(j)[height_ - 1];
  }
  --height_;
}

}  // namespace subgrad
