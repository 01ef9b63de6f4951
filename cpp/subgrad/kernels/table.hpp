// The hot loops, one table per instruction set.
#pragma once

#include <cstddef>
#include <cstdint>

namespace subgrad {

using std::size_t;

// A panel holds this many rows, rounded to bytes, column by column. In a column, row k is all of
// word k, and row k + kPanelWords is the low byte of that word, shifted up.
inline constexpr size_t kPanelRows = 64;
inline constexpr size_t kPanelWords = kPanelRows / 2;

// One entry of a vector to multiply a panel by. They may come in any order; largest first is best.
struct PanelTerm {
  std::uint32_t column;
  std::int16_t value;
  std::int16_t rest;  // at least what all later terms add to any row's sum
};

// Loops over `rows` rows of `size` entries that lie `stride` entries apart.
template <class Entry>
struct DenseKernels {
  // out[i] = <row i, x>, and squares[i] = |row i|^2 unless `squares` is null.
  void (*dots)(const Entry* data, size_t stride, size_t rows, size_t size, const double* x,
               double* out, double* squares);
  // out += sum of weights[i] * row i, and squares += sum of squared rows unless it is null.
  void (*combine)(const Entry* data, size_t stride, size_t rows, size_t size, const double* weights,
                  double* out, double* squares);
  // The same two over absolute values.
  void (*abs_dots)(const Entry* data, size_t stride, size_t rows, size_t size, const double* x,
                   double* out);
  void (*abs_combine)(const Entry* data, size_t stride, size_t rows, size_t size,
                      const double* weights, double* out);
};

struct Kernels {
  const char* name;
  double (*dot)(const double* x, const double* y, size_t size);
  double (*squared_distance)(const double* x, const double* y, size_t size);
  void (*axpy)(double scale, const double* x, double* y, size_t size);
  // (x, y) = (c x + s y, c y - s x)
  void (*rotate)(double* x, double* y, size_t size, double c, double s);
  // In place, to two units in the last place. exp is 0 below -708, and log needs normal numbers.
  void (*exp)(double* x, size_t size);
  void (*log)(double* x, size_t size);
  // Adds `factor` times the lower triangle of A^T A to `out`, in its columns `first` to `last`. A
  // has `rows` contiguous rows of `size` entries. It may also write a little above the diagonal.
  void (*gram)(const double* a, size_t rows, size_t size, size_t first, size_t last, double factor,
               double* out, size_t out_stride);
  // sums[k] = <row k, terms>, with each product divided by 2^16 and rounded down. Bit k is set if
  // that is above `floor`. It may give up, and return 0, once no row can get there.
  using PanelHits = std::uint64_t (*)(const std::int16_t* panel, const PanelTerm* terms,
                                      size_t size, int floor, std::int16_t* sums);
  PanelHits panel_hits;
  DenseKernels<double> doubles;
  DenseKernels<float> floats;
};

const Kernels& baseline_kernels();
const Kernels& avx2_kernels();
const Kernels& avx512_kernels();

}  // namespace subgrad
