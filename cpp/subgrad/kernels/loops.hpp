// The loops of table.hpp, written once over the vector type `Simd` of an instruction set.
// Nothing here may call an inline function of another header: the linker could keep the copy
// compiled for a newer processor and use it everywhere.
#pragma once

#include "subgrad/kernels/elementary_loops.hpp"
#include "subgrad/kernels/table.hpp"

namespace subgrad {

template <class Simd>
struct Loops {
  using Pack = Simd::Pack;
  static constexpr size_t kWidth = Simd::kWidth;

  static double dot(const double* x, const double* y, size_t size) {
    Pack even = Simd::fill(0);
    Pack odd = even;
    size_t j = 0;
    for (; j + 2 * kWidth <= size; j += 2 * kWidth) {
      even = Simd::fma(Simd::load(x + j), Simd::load(y + j), even);
      odd = Simd::fma(Simd::load(x + j + kWidth), Simd::load(y + j + kWidth), odd);
    }
    if (j + kWidth <= size) {
      even = Simd::fma(Simd::load(x + j), Simd::load(y + j), even);
      j += kWidth;
    }
    if (j < size) odd = Simd::fma(Simd::load(x + j, size - j), Simd::load(y + j, size - j), odd);
    return Simd::sum(Simd::add(even, odd));
  }

  static double squared_distance(const double* x, const double* y, size_t size) {
    const Pack minus_one = Simd::fill(-1);
    Pack sum = Simd::fill(0);
    const auto accumulate = [&](size_t j, auto... tail) {
      const Pack gap = Simd::fma(minus_one, Simd::load(y + j, tail...), Simd::load(x + j, tail...));
      sum = Simd::fma(gap, gap, sum);
    };
    size_t j = 0;
    for (; j + kWidth <= size; j += kWidth) accumulate(j);
    if (j < size) accumulate(j, size - j);
    return Simd::sum(sum);
  }

  static void axpy(double scale, const double* x, double* y, size_t size) {
    const Pack factor = Simd::fill(scale);
    size_t j = 0;
    for (; j + kWidth <= size; j += kWidth) {
      Simd::store(y + j, Simd::fma(factor, Simd::load(x + j), Simd::load(y + j)));
    }
    for (; j < size; ++j) y[j] += scale * x[j];
  }

  static void rotate(double* x, double* y, size_t size, double c, double s) {
    const Pack cosine = Simd::fill(c);
    const Pack sine = Simd::fill(s);
    const Pack minus_sine = Simd::fill(-s);
    size_t j = 0;
    for (; j + kWidth <= size; j += kWidth) {
      const Pack first = Simd::load(x + j);
      const Pack second = Simd::load(y + j);
      Simd::store(x + j, Simd::fma(cosine, first, Simd::multiply(sine, second)));
      Simd::store(y + j, Simd::fma(cosine, second, Simd::multiply(minus_sine, first)));
    }
    for (; j < size; ++j) {
      const double first = x[j];
      x[j] = c * first + s * y[j];
      y[j] = c * y[j] - s * first;
    }
  }

  // Several rows at a time share the loads of x and hide the latency of each sum.
  template <size_t Rows, bool Squares, class Entry>
  static void dot_group(const Entry* data, size_t stride, size_t size, const double* x, double* out,
                        double* squares) {
    Pack sums[Rows];
    Pack norms[Rows];
    for (size_t i = 0; i < Rows; ++i) sums[i] = norms[i] = Simd::fill(0);
    const auto accumulate = [&](size_t j, auto... tail) {
      const Pack point = Simd::load(x + j, tail...);
      for (size_t i = 0; i < Rows; ++i) {
        const Pack entries = Simd::load(data + i * stride + j, tail...);
        Simd::prefetch(data + i * stride + j, 4 * Rows * stride * sizeof(Entry));
        sums[i] = Simd::fma(entries, point, sums[i]);
        if constexpr (Squares) norms[i] = Simd::fma(entries, entries, norms[i]);
      }
    };
    size_t j = 0;
    for (; j + kWidth <= size; j += kWidth) accumulate(j);
    if (j < size) accumulate(j, size - j);
    if constexpr (Rows == 4) {
      Simd::sum_four(sums, out);
      if constexpr (Squares) Simd::sum_four(norms, squares);
    } else {
      *out = Simd::sum(sums[0]);
      if constexpr (Squares) *squares = Simd::sum(norms[0]);
    }
  }

  template <bool Squares, class Entry>
  static void dot_rows(const Entry* data, size_t stride, size_t rows, size_t size, const double* x,
                       double* out, double* squares) {
    size_t i = 0;
    for (; i + 4 <= rows; i += 4) {
      dot_group<4, Squares>(data + i * stride, stride, size, x, out + i,
                            Squares ? squares + i : nullptr);
    }
    for (; i < rows; ++i) {
      dot_group<1, Squares>(data + i * stride, stride, size, x, out + i,
                            Squares ? squares + i : nullptr);
    }
  }

  template <class Entry>
  static void dots(const Entry* data, size_t stride, size_t rows, size_t size, const double* x,
                   double* out, double* squares) {
    (squares ? dot_rows<true, Entry> : dot_rows<false, Entry>)(data, stride, rows, size, x, out,
                                                               squares);
  }

  template <size_t Rows, class Entry>
  static void combine_group(const Entry* data, size_t stride, size_t size, const double* weights,
                            double* out, double* squares) {
    Pack factors[Rows];
    for (size_t i = 0; i < Rows; ++i) factors[i] = Simd::fill(weights[i]);
    size_t j = 0;
    for (; j + kWidth <= size; j += kWidth) {
      Pack entries[Rows];
      Pack sum = Simd::load(out + j);
      for (size_t i = 0; i < Rows; ++i) {
        entries[i] = Simd::load(data + i * stride + j);
        Simd::prefetch(data + i * stride + j, 512);
        sum = Simd::fma(factors[i], entries[i], sum);
      }
      Simd::store(out + j, sum);
      if (!squares) continue;
      sum = Simd::load(squares + j);
      for (size_t i = 0; i < Rows; ++i) sum = Simd::fma(entries[i], entries[i], sum);
      Simd::store(squares + j, sum);
    }
    for (; j < size; ++j) {
      double sum = 0;
      double square = 0;
      for (size_t i = 0; i < Rows; ++i) {
        const double entry = data[i * stride + j];
        sum += weights[i] * entry;
        square += entry * entry;
      }
      out[j] += sum;
      if (squares) squares[j] += square;
    }
  }

  template <class Entry>
  static void combine(const Entry* data, size_t stride, size_t rows, size_t size,
                      const double* weights, double* out, double* squares) {
    size_t i = 0;
    for (; i + 8 <= rows; i += 8) {
      combine_group<8>(data + i * stride, stride, size, weights + i, out, squares);
    }
    for (; i + 2 <= rows; i += 2) {
      combine_group<2>(data + i * stride, stride, size, weights + i, out, squares);
    }
    for (; i < rows; ++i) {
      combine_group<1>(data + i * stride, stride, size, weights + i, out, squares);
    }
  }

  template <class Entry>
  static void abs_dots(const Entry* data, size_t stride, size_t rows, size_t size, const double* x,
                       double* out) {
    for (size_t i = 0; i < rows; ++i) {
      Pack sum = Simd::fill(0);
      const auto accumulate = [&](size_t j, auto... tail) {
        sum = Simd::fma(Simd::abs(Simd::load(data + i * stride + j, tail...)),
                        Simd::abs(Simd::load(x + j, tail...)), sum);
      };
      size_t j = 0;
      for (; j + kWidth <= size; j += kWidth) accumulate(j);
      if (j < size) accumulate(j, size - j);
      out[i] = Simd::sum(sum);
    }
  }

  // Strip by strip, as its callers' rows are in the cache.
  template <class Entry>
  static void abs_combine(const Entry* data, size_t stride, size_t rows, size_t size,
                          const double* weights, double* out) {
    const auto strip = [&](size_t j, size_t width, auto... tail) {
      const auto term = [&](size_t i) {
        return Simd::abs(
            Simd::multiply(Simd::fill(weights[i]), Simd::load(data + i * stride + j, tail...)));
      };
      Pack even = Simd::fill(0);
      Pack odd = rows % 2 == 1 ? term(rows - 1) : even;
      for (size_t i = 0; i + 2 <= rows; i += 2) {
        even = Simd::add(even, term(i));
        odd = Simd::add(odd, term(i + 1));
      }
      double sums[kWidth];
      Simd::store(sums, Simd::add(even, odd));
      for (size_t k = 0; k < width; ++k) out[j + k] += sums[k];
    };
    size_t j = 0;
    for (; j + kWidth <= size; j += kWidth) strip(j, kWidth);
    if (j < size) strip(j, size - j, size - j);
  }

  // A tile of A^T A that stays in the registers: `Height` rows by `Packs` packs, the last of which
  // has `tail` entries if that is given.
  template <size_t Height, size_t Packs, class... Tail>
  static void gram_tile(const double* down, const double* across, size_t rows, size_t size,
                        double factor, double* out, size_t out_stride, Tail... tail) {
    Pack sums[Height][Packs];
    for (size_t i = 0; i < Height; ++i) {
      for (size_t p = 0; p < Packs; ++p) sums[i][p] = Simd::fill(0);
    }
    for (size_t k = 0; k < rows * size; k += size) {
      Pack entries[Packs];
      for (size_t p = 0; p < Packs; ++p) entries[p] = Simd::load(across + k + p * kWidth, tail...);
      for (size_t i = 0; i < Height; ++i) {
        const Pack entry = Simd::fill(down[k + i]);
        for (size_t p = 0; p < Packs; ++p) sums[i][p] = Simd::fma(entry, entries[p], sums[i][p]);
      }
    }
    const size_t width = sizeof...(tail) > 0 ? (tail + ... + 0) : Packs * kWidth;
    for (size_t i = 0; i < Height; ++i) {
      double row[Packs * kWidth];
      for (size_t p = 0; p < Packs; ++p) Simd::store(row + p * kWidth, sums[i][p]);
      for (size_t j = 0; j < width; ++j) out[i * out_stride + j] += factor * row[j];
    }
  }

  static void gram(const double* a, size_t rows, size_t size, size_t first, size_t last,
                   double factor, double* out, size_t out_stride) {
    const auto strip = [&]<size_t Packs>(size_t j, auto... tail) {
      size_t i = j;
      for (; i + 4 <= size; i += 4) {
        gram_tile<4, Packs>(a + i, a + j, rows, size, factor, out + i * out_stride + j, out_stride,
                            tail...);
      }
      for (; i < size; ++i) {
        gram_tile<1, Packs>(a + i, a + j, rows, size, factor, out + i * out_stride + j, out_stride,
                            tail...);
      }
    };
    size_t j = first;
    for (; j + 3 * kWidth <= last; j += 3 * kWidth) strip.template operator()<3>(j);
    for (; j + kWidth <= last; j += kWidth) strip.template operator()<1>(j);
    if (j < last) strip.template operator()<1>(j, last - j);
  }

  static std::uint64_t panel_hits(const std::int16_t* panel, const PanelTerm* terms, size_t size,
                                  int floor, std::int16_t* out) {
    constexpr size_t kLanes = Simd::kWordLanes;
    constexpr size_t kPacks = kPanelWords / kLanes;
    constexpr size_t kStage = 8;
    typename Simd::Words sums[2 * kPacks]{};
    const auto above = [&](int limit) {
      const auto word = static_cast<std::int16_t>(limit < INT16_MIN ? INT16_MIN : limit);
      std::uint64_t bits = 0;
      for (size_t i = 0; i < 2 * kPacks; i += 2)
        bits |= Simd::above(sums[i], sums[i + 1], word) << (i * kLanes);
      return bits;
    };
    for (size_t j = 0; j < size;) {
      for (const size_t end = j + kStage < size ? j + kStage : size; j < end; ++j) {
        const std::int16_t* column = panel + terms[j].column * kPanelWords;
        Simd::prefetch(column, 2 * size * kPanelRows);
        for (size_t i = 0; i < kPacks; ++i)
          Simd::add_words(column + i * kLanes, terms[j].value, sums[i], sums[kPacks + i]);
      }
      if (terms[j - 1].rest < floor && above(floor - terms[j - 1].rest) == 0) return 0;
    }
    for (size_t i = 0; i < 2 * kPacks; ++i) Simd::store_words(out + i * kLanes, sums[i]);
    return above(floor);
  }

  static constexpr Kernels table(const char* name, Kernels::PanelHits hits) {
    return {name,
            dot,
            squared_distance,
            axpy,
            rotate,
            ElementaryLoops<Simd>::exp,
            ElementaryLoops<Simd>::log,
            gram,
            hits,
            {dots<double>, combine<double>, abs_dots<double>, abs_combine<double>},
            {dots<float>, combine<float>, abs_dots<float>, abs_combine<float>}};
  }
};

}  // namespace subgrad
