// Every kernel of every instruction set, at every tail length and alignment, against plain loops.
// Buffers end where their data does, so AddressSanitizer sees any read past them.
#include <doctest/doctest.h>

#include <array>
#include <stdexcept>

#include "subgrad/kernels/gram.hpp"
#include "subgrad/kernels/rows.hpp"
#include "subgrad/kernels/thread_team.hpp"
#include "support.hpp"

namespace subgrad::test {
namespace {

constexpr size_t kLongest = 35;

doctest::Approx near(double value, double accuracy = 1e-13) {
  return doctest::Approx(value).epsilon(accuracy).scale(10);
}

template <class Check>
void for_all_shapes(const Check& check) {
  for (const Kernels* table : supported_kernels()) {
    for (size_t size = 0; size <= kLongest; ++size) {
      for (size_t offset = 0; offset < 8; ++offset) {
        INFO(std::string(table->name), ", size ", size, ", offset ", offset);
        check(*table, size, offset);
      }
    }
  }
}

template <class Entry>
void check_dense(const DenseKernels<Entry>& loops, size_t size, size_t offset) {
  const size_t rows = 1 + (size + offset) % 9;
  const size_t stride = size + offset % 3;
  const Vector source = gaussians(offset + (rows - 1) * stride + size, 1);
  const std::vector<Entry> entries(source.begin(), source.end());
  const Vector x = gaussians(size, 2);
  const Vector weights = gaussians(rows, 3);
  Vector products(rows);
  Vector row_squares(rows);
  Vector sums(size, 1);
  Vector column_squares(size, 1);
  loops.dots(entries.data() + offset, stride, rows, size, x.data(), products.data(),
             row_squares.data());
  loops.combine(entries.data() + offset, stride, rows, size, weights.data(), sums.data(),
                column_squares.data());
  Vector row_terms(rows);
  Vector column_terms(size, 1);
  loops.abs_dots(entries.data() + offset, stride, rows, size, x.data(), row_terms.data());
  loops.abs_combine(entries.data() + offset, stride, rows, size, weights.data(),
                    column_terms.data());
  for (size_t i = 0; i < rows; ++i) {
    for (size_t j = 0; j < size; ++j) {
      const double entry = entries[offset + i * stride + j];
      products[i] -= entry * x[j];
      row_squares[i] -= entry * entry;
      sums[j] -= weights[i] * entry;
      column_squares[j] -= entry * entry;
      row_terms[i] -= std::abs(entry * x[j]);
      column_terms[j] -= std::abs(weights[i] * entry);
    }
    CHECK(products[i] == near(0));
    CHECK(row_squares[i] == near(0));
    CHECK(row_terms[i] == near(0));
  }
  for (size_t j = 0; j < size; ++j) {
    CHECK(sums[j] == near(1));
    CHECK(column_squares[j] == near(1));
    CHECK(column_terms[j] == near(1));
  }
}

TEST_CASE("vector kernels") {
  for_all_shapes([](const Kernels& table, size_t size, size_t offset) {
    const Vector x = gaussians(offset + size, 1);
    const Vector y = gaussians(size, 2);
    Vector sum = y;
    Vector first = x;
    Vector second = y;
    table.axpy(0.5, x.data() + offset, sum.data(), size);
    table.rotate(first.data() + offset, second.data(), size, 0.6, 0.8);
    double product = 0;
    double distance = 0;
    for (size_t j = 0; j < size; ++j) {
      product += x[offset + j] * y[j];
      distance += square(x[offset + j] - y[j]);
      CHECK(sum[j] == near(y[j] + 0.5 * x[offset + j]));
      CHECK(first[offset + j] == near(0.6 * x[offset + j] + 0.8 * y[j]));
      CHECK(second[j] == near(0.6 * y[j] - 0.8 * x[offset + j]));
    }
    CHECK(table.dot(x.data() + offset, y.data(), size) == near(product));
    CHECK(table.squared_distance(x.data() + offset, y.data(), size) == near(distance));
  });
}

TEST_CASE("matrix kernels") {
  for_all_shapes([](const Kernels& table, size_t size, size_t offset) {
    check_dense(table.doubles, size, offset);
    check_dense(table.floats, size, offset);
  });
}

TEST_CASE("the Gram kernel") {
  for_all_shapes([](const Kernels& table, size_t size, size_t offset) {
    const size_t rows = 1 + (size + offset) % 9;
    const size_t stride = size + offset % 3;
    const size_t middle = size * offset / 8;
    const Vector a = gaussians(offset + rows * size, 1);
    Vector out(size == 0 ? 0 : (size - 1) * stride + size, 1);
    table.gram(a.data() + offset, rows, size, 0, middle, -0.5, out.data(), stride);
    table.gram(a.data() + offset, rows, size, middle, size, -0.5, out.data(), stride);
    for (size_t i = 0; i < size; ++i) {
      for (size_t j = 0; j <= i; ++j) {
        double sum = 0;
        for (size_t k = 0; k < rows; ++k)
          sum += a[offset + k * size + i] * a[offset + k * size + j];
        CHECK(out[i * stride + j] == near(1 - sum / 2));
      }
    }
  });
}

TEST_CASE("threads: a Gram matrix of dense and sparse rows, over more than one panel") {
  const size_t size = 171;
  const std::array<Column, 3> columns{170, 3, 48};
  ThreadTeam team(0);
  Gram gram(size, team);
  Vector wanted(size * size);
  for (size_t k = 0; k < 150; ++k) {
    const bool sparse = k % 10 == 0;
    const Vector values = gaussians(sparse ? columns.size() : size, k);
    const Row row{values, sparse ? columns.data() : nullptr};
    gram.add(0.5, row);
    for (size_t i = 0; i < values.size(); ++i) {
      for (size_t j = 0; j < values.size(); ++j)
        wanted[row.column(i) * size + row.column(j)] += values[i] * values[j] / 4;
    }
  }
  const Vector sum = gram.take();
  for (size_t i = 0; i < size; ++i) {
    for (size_t j = 0; j <= i; ++j) CHECK(sum[i * size + j] == near(wanted[i * size + j]));
  }
}

TEST_CASE("the panel kernel") {
  for_all_shapes([](const Kernels& table, size_t size, size_t offset) {
    std::vector<std::int16_t> words(offset + size * kPanelWords);
    for (size_t k = 0; k < words.size(); ++k) words[k] = static_cast<std::int16_t>(k * k * 7919);
    const Vector x = gaussians(size, 1);
    std::vector<PanelTerm> terms;
    std::array<int, kPanelRows> wanted{};
    int rest = 0;
    for (size_t j = 0; j < size; ++j) {
      const auto value = static_cast<std::int16_t>(100 * x[j]);
      terms.insert(terms.begin(), {static_cast<Column>(j), value, static_cast<std::int16_t>(rest)});
      rest += std::abs(value) / 2 + 1;
      for (size_t k = 0; k < kPanelRows; ++k) {
        const int word = words[offset + j * kPanelWords + k % kPanelWords];
        const auto entry = static_cast<std::int16_t>(k < kPanelWords ? word : word * 256);
        wanted[k] += static_cast<int>(std::floor(entry * value / 65536.0));
      }
    }
    const int highest = std::ranges::max(wanted);
    for (const int floor : {-1, highest - 1, highest}) {
      std::array<std::int16_t, kPanelRows> sums{};
      const std::uint64_t hits =
          table.panel_hits(words.data() + offset, terms.data(), size, floor, sums.data());
      for (size_t k = 0; k < kPanelRows; ++k) {
        CHECK(((hits >> k & 1) != 0) == (wanted[k] > floor));
        if (hits != 0) CHECK(sums[k] == wanted[k]);
      }
    }
  });
}

TEST_CASE("threads: every task runs once, and the lowest error wins") {
  ThreadTeam team(0);
  for (size_t round = 0; round < 200; ++round) {
    std::vector<int> runs(round % 17);
    team.run(runs.size(), [&](size_t task, size_t /*worker*/) { ++runs[task]; });
    CHECK(std::ranges::count(runs, 1) == std::ssize(runs));
    const auto failing = [](size_t task, size_t /*worker*/) {
      if (task >= 3) throw std::runtime_error(std::to_string(task));
    };
    CHECK_THROWS_WITH(team.run(50, failing), "3");
  }
}

}  // namespace
}  // namespace subgrad::test
