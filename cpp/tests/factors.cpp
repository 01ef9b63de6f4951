// The factorisations, on matrices whose solutions and ranks are known.
#include <doctest/doctest.h>

#include <numeric>

#include "subgrad/kernels/ordering.hpp"
#include "subgrad/kernels/pivoted_cholesky.hpp"
#include "subgrad/kernels/sparse_ldl.hpp"
#include "support.hpp"

namespace subgrad::test {
namespace {

void no_poll() {}

// The entries left of the diagonal of a band matrix.
Rows band(size_t size, size_t width) {
  Rows lower;
  for (size_t i = 0; i < size; ++i) {
    const Vector values = gaussians(std::min(i, width), i);
    for (size_t k = 0; k < values.size(); ++k) lower.push(i - values.size() + k, values[k]);
    lower.close();
  }
  return lower;
}

Vector symmetric_product(const Rows& lower, View diagonal, View x) {
  Vector product(x.size());
  for (size_t i = 0; i < x.size(); ++i) {
    const Row row = lower[i];
    product[i] += diagonal[i] * x[i];
    for (size_t k = 0; k < row.values.size(); ++k) {
      product[i] += row.values[k] * x[row.column(k)];
      product[row.column(k)] += row.values[k] * x[i];
    }
  }
  return product;
}

TEST_CASE("a sparse factor solves definite and quasi-definite systems, in any order") {
  const size_t size = 70;
  const Vector x = gaussians(size, 1);
  std::vector<Column> natural(size);
  std::iota(natural.begin(), natural.end(), Column{0});
  for (const size_t width : {size_t{1}, size_t{5}, size}) {
    const Rows lower = band(size, width);
    for (const std::vector<Column>& order : {natural, minimum_degree_order(lower, no_poll)}) {
      SparseLdl ldl(lower, order, no_poll);
      for (const double sign : {1.0, -1.0}) {
        Vector diagonal(size, 100);
        for (size_t i = 0; i < size; i += 3) diagonal[i] *= sign;
        REQUIRE(ldl.factor(lower, diagonal, no_poll));
        Vector solution = symmetric_product(lower, diagonal, x);
        ldl.solve(solution);
        CHECK(squared_distance(solution, x) < 1e-24);
      }
    }
  }
}

TEST_CASE("a sparse factor refuses an indefinite matrix with a positive diagonal") {
  Rows lower;
  lower.close();
  lower.push(0, 2);
  lower.close();
  SparseLdl ldl(lower, {0, 1}, no_poll);
  CHECK_FALSE(ldl.factor(lower, Vector{1, 3}, no_poll));
  CHECK(ldl.factor(lower, Vector{1, 5}, no_poll));
}

TEST_CASE("a pivoted Cholesky factor has the matrix's rank, and gives the matrix back") {
  const size_t size = 19;
  for (const size_t rank : {size_t{0}, size_t{1}, size_t{7}, size}) {
    Vector matrix(size * size);
    for (size_t k = 0; k < rank; ++k) {
      const Vector row = gaussians(size, k + 1);
      for (size_t i = 0; i < size; ++i) {
        for (size_t j = 0; j <= i; ++j) matrix[i * size + j] += row[i] * row[j];
      }
    }
    const SquareRoot root = pivoted_cholesky(matrix, Vector(size, 1e-10), no_poll);
    REQUIRE(root.rows.size() == rank);
    for (size_t i = 0; i < size; ++i) {
      for (size_t j = 0; j <= i; ++j) {
        double sum = 0;
        for (size_t k = 0; k < rank; ++k) sum += root.rows[k].values[i] * root.rows[k].values[j];
        CHECK(std::abs(sum - matrix[i * size + j]) < 1e-11);
      }
    }
  }
}

}  // namespace
}  // namespace subgrad::test
