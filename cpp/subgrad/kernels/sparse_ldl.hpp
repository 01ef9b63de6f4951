// K = L D L^T for a sparse symmetric matrix whose pivots have known signs, as a definite or a
// quasi-definite one has in any order. Eigen's own factorisation can neither be interrupted, nor
// give its size before it allocates, nor pass over a dependent row.
#pragma once

#include <functional>

#include "subgrad/kernels/rows.hpp"

namespace subgrad {

class SparseLdl {
 public:
  using Poll = std::function<void()>;

  // `lower` has the entries left of the diagonal, as sparse rows. This only counts.
  SparseLdl(const Rows& lower, std::vector<Column> order, const Poll& poll);

  const std::vector<Column>& order() const { return order_; }
  double entries() const { return entries_; }
  double multiplications() const { return multiplications_; }
  double bytes() const {
    return entries_ * (sizeof(double) + 2 * sizeof(Column)) +
           2 * sizeof(double) * square(static_cast<double>(size_ - head_));
  }

  // `lower` must have the constructor's pattern. Each pivot has the sign of its entry in
  // `diagonal`. Returns false if a positive one does not.
  bool factor(const Rows& lower, View diagonal, const Poll& poll);
  // x = K^-1 x
  void solve(Span x);

 private:
  // What the earlier columns take from a pivot, and the size of its terms.
  struct Update {
    double sum = 0;
    double terms = 0;

    void add(double term) {
      sum += term;
      terms += std::abs(term);
    }
  };

  void permute(const Rows& lower);
  void count();
  void find_pattern();
  void add_entries(double scale, size_t first, size_t end, Span out) const;
  Update substitute(size_t i, std::vector<size_t>& ends);
  void substitute_supernode(Column first, Column last, std::vector<size_t>& ends, Update& update);
  void append_entry(Column j, double value, std::vector<size_t>& ends, Update& update);
  bool set_pivot(size_t i, double diagonal, Update update);
  Vector head_products(double sign);
  Span tail_column(size_t j, size_t from);
  void eliminate_panel(size_t first, size_t end, Span block);
  bool factor_tail(View diagonal);

  const Poll* poll_;  // that of the present call
  size_t size_;
  size_t head_ = 0;            // from here on L is dense: the tail
  size_t work_ = 0;            // since the last poll
  std::vector<Column> order_;  // the index that is eliminated k-th
  // The lower triangle in that order, by rows, and where each given entry went.
  std::vector<size_t> starts_;
  std::vector<Column> columns_;
  Vector values_;
  std::vector<size_t> places_;

  std::vector<Column> parents_;   // the elimination tree
  std::vector<bool> joins_next_;  // whether a long column has the next one's pattern below it
  double entries_ = 0;
  double multiplications_ = 0;
  // L by columns, and the columns of each of its rows in an order fit for substitution.
  std::vector<size_t> column_starts_;
  std::vector<Column> factor_rows_;
  Vector factor_;
  // Where the tail's rows begin in each column, and where its given entries lie in the factor.
  std::vector<size_t> tail_starts_;
  std::vector<size_t> tail_places_;
  std::vector<size_t> row_starts_;
  std::vector<Column> row_columns_;
  Vector inverse_pivots_;
  Vector scratch_;
  Vector front_;
};

}  // namespace subgrad
