#include "subgrad/kernels/sparse_ldl.hpp"

#include <numeric>
#include <utility>

#include "subgrad/kernels/gram.hpp"

namespace subgrad {
namespace {

constexpr Column kNoColumn = std::numeric_limits<Column>::max();
// A pivot below this share of its terms is rounding. Its stand-in is large enough that dividing by
// it does not blow up the rounding of its column.
constexpr double kLostPivot = 1e-15;
constexpr double kStandIn = 1e-8;
// A smaller dense block is not worth the matrix kernels.
constexpr size_t kLeastTail = 16;
// Columns of the tail that are eliminated together, as one product of matrices.
constexpr size_t kTailPanel = 48;
constexpr size_t kWorkBetweenPolls = size_t{1} << 20;

}  // namespace

SparseLdl::SparseLdl(const Rows& lower, std::vector<Column> order, const Poll& poll)
    : poll_(&poll),
      size_(lower.size()),
      order_(std::move(order)),
      inverse_pivots_(size_),
      scratch_(size_) {
  permute(lower);
  count();
}

void SparseLdl::permute(const Rows& lower) {
  std::vector<Column> rank(size_);
  for (size_t k = 0; k < size_; ++k) rank[order_[k]] = static_cast<Column>(k);
  const auto for_entries = [&](const auto& visit) {
    for (size_t i = 0; i < size_; ++i) {
      const Row row = lower[i];
      for (size_t k = 0; k < row.values.size(); ++k) {
        const auto [column, line] = std::minmax(rank[i], rank[row.columns[k]]);
        visit(line, column);
      }
    }
  };
  starts_.assign(size_ + 1, 0);
  for_entries([&](size_t line, Column /*column*/) { ++starts_[line + 1]; });
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  std::vector<size_t> next = starts_;
  columns_.resize(lower.entries());
  values_.resize(lower.entries());
  places_.reserve(lower.entries());
  for_entries([&](size_t line, Column column) {
    places_.push_back(next[line]);
    columns_[next[line]++] = column;
  });
}

// Row i of L has an entry wherever a path leads up the tree from an entry of row i of K.
void SparseLdl::count() {
  parents_.assign(size_, kNoColumn);
  column_starts_.assign(size_ + 1, 0);
  std::vector<Column> seen_by(size_, kNoColumn);
  for (Column i = 0; i < size_; ++i) {
    if (i % 256 == 0) (*poll_)();
    seen_by[i] = i;
    for (size_t k = starts_[i]; k < starts_[i + 1]; ++k) {
      for (Column j = columns_[k]; seen_by[j] != i; j = parents_[j]) {
        if (parents_[j] == kNoColumn) parents_[j] = i;
        seen_by[j] = i;
        ++column_starts_[j + 1];
      }
    }
  }
  for (const size_t length : column_starts_) {
    entries_ += static_cast<double>(length);
    multiplications_ += square(static_cast<double>(length)) / 2;
  }
  joins_next_.assign(size_, false);
  for (size_t j = 0; j + 1 < size_; ++j) {
    joins_next_[j] = parents_[j] == j + 1 && column_starts_[j + 1] == column_starts_[j + 2] + 1 &&
                     column_starts_[j + 1] >= kShortVector;
  }
  size_t full = 0;
  while (full < size_ && column_starts_[size_ - full] == full) ++full;
  head_ = size_ - (full >= kLeastTail ? full : 0);
  std::partial_sum(column_starts_.begin(), column_starts_.end(), column_starts_.begin());
}

void SparseLdl::find_pattern() {
  factor_.resize(column_starts_.back());
  factor_rows_.resize(factor_.size());
  row_columns_.reserve(factor_.size());
  row_starts_.assign(1, 0);
  row_columns_.clear();
  tail_places_.clear();
  std::vector<size_t> next = column_starts_;
  std::vector<Column> seen_by(size_, kNoColumn);
  for (Column i = 0; i < size_; ++i) {
    if (i % 256 == 0) (*poll_)();
    if (i == head_) tail_starts_ = next;
    seen_by[i] = i;
    // Each path goes in backwards, and then all are turned round: children come before parents.
    for (size_t k = starts_[i]; k < starts_[i + 1]; ++k) {
      const auto path = std::ssize(row_columns_);
      for (Column j = columns_[k]; seen_by[j] != i; j = parents_[j]) {
        seen_by[j] = i;
        row_columns_.push_back(j);
        factor_rows_[next[j]++] = i;
      }
      std::reverse(row_columns_.begin() + path, row_columns_.end());
    }
    std::reverse(row_columns_.begin() + static_cast<std::ptrdiff_t>(row_starts_.back()),
                 row_columns_.end());
    if (i >= head_) row_columns_.resize(row_starts_.back());  // the tail is found by columns
    row_starts_.push_back(row_columns_.size());
    for (size_t k = starts_[i]; k < starts_[i + 1] && i >= head_; ++k)
      tail_places_.push_back(next[columns_[k]] - 1);
  }
  if (head_ == size_) tail_starts_ = std::move(next);
}

bool SparseLdl::factor(const Rows& lower, View diagonal, const Poll& poll) {
  poll_ = &poll;
  if (row_starts_.size() != size_ + 1) find_pattern();
  for (size_t i = 0, entry = 0; i < size_; ++i) {
    for (const double value : lower[i].values) values_[places_[entry++]] = value;
  }
  if (head_ < size_) set_all(factor_, 0);
  for (size_t k = 0; k < tail_places_.size(); ++k)
    factor_[tail_places_[k]] = values_[starts_[head_] + k];
  std::vector<size_t> ends = column_starts_;
  set_all(scratch_, 0);
  for (size_t i = 0; i < head_; ++i) {
    if (!set_pivot(i, diagonal[order_[i]], substitute(i, ends))) return false;
    for (size_t k = tail_starts_[i]; k < column_starts_[i + 1]; ++k)
      factor_[k] = (factor_[k] + std::exchange(scratch_[factor_rows_[k]], 0)) * inverse_pivots_[i];
  }
  return head_ == size_ || factor_tail(diagonal);
}

// Rows are sorted, so the ends of a part of a column tell whether it is a dense run.
inline void SparseLdl::add_entries(double scale, size_t first, size_t end, Span out) const {
  const View values = View(factor_).subspan(first, end - first);
  if (values.size() >= kShortVector &&
      factor_rows_[end - 1] - factor_rows_[first] == values.size() - 1) {
    axpy(scale, values, out.subspan(factor_rows_[first]));
  } else {
    axpy(scale, Row{values, factor_rows_.data() + first}, out);
  }
}

// Finds row i of L from the rows above it, whose entries end at `ends`. What the earlier columns
// take from the tail of column i is left in the scratch.
SparseLdl::Update SparseLdl::substitute(size_t i, std::vector<size_t>& ends) {
  for (size_t k = starts_[i]; k < starts_[i + 1]; ++k) scratch_[columns_[k]] = values_[k];
  Update update;
  for (size_t k = row_starts_[i]; k < row_starts_[i + 1]; ++k) {
    const Column first = row_columns_[k];
    while (k + 1 < row_starts_[i + 1] && row_columns_[k + 1] == row_columns_[k] + 1 &&
           joins_next_[row_columns_[k]])
      ++k;
    const Column last = row_columns_[k];
    if (first < last) {
      substitute_supernode(first, last, ends, update);
      continue;
    }
    const double value = std::exchange(scratch_[first], 0);
    add_entries(-value, column_starts_[first], ends[first], scratch_);
    add_entries(-value, tail_starts_[first], column_starts_[first + 1], scratch_);
    append_entry(first, value, ends, update);
  }
  return update;
}

// Columns with one pattern are summed densely, and only their sum is scattered.
void SparseLdl::substitute_supernode(Column first, Column last, std::vector<size_t>& ends,
                                     Update& update) {
  const size_t above = ends[last] - column_starts_[last];
  const size_t in_tail = column_starts_[last + 1] - tail_starts_[last];
  const Span inside = Span(scratch_).subspan(first, last + 1 - first);
  front_.assign(inside.size() + above + in_tail, 0);
  assign(inside, front_);
  set_all(inside, 0);
  const Span front_tail = Span(front_).last(in_tail);
  for (Column j = first; j <= last; ++j) {
    const double value = front_[j - first];
    axpy(-value, View(factor_).subspan(column_starts_[j], last - j + above),
         Span(front_).subspan(j + 1 - first));
    axpy(-value, View(factor_).subspan(tail_starts_[j], in_tail), front_tail);
    append_entry(j, value, ends, update);
  }
  const View front_above = View(front_).subspan(inside.size(), above);
  axpy(1, Row{front_above, factor_rows_.data() + column_starts_[last]}, scratch_);
  axpy(1, Row{front_tail, factor_rows_.data() + tail_starts_[last]}, scratch_);
}

inline void SparseLdl::append_entry(Column j, double value, std::vector<size_t>& ends,
                                    Update& update) {
  const double entry = value * inverse_pivots_[j];
  factor_[ends[j]++] = entry;
  update.add(value * entry);
  work_ += column_starts_[j + 1] - column_starts_[j];
}

bool SparseLdl::set_pivot(size_t i, double diagonal, Update update) {
  double pivot = diagonal - update.sum;
  if (std::signbit(diagonal)) {
    // A row that the others imply is left with rounding, and then takes no part.
    if (pivot > -kLostPivot * update.terms) pivot = -kStandIn * update.terms;
  } else if (pivot <= 0) {
    return false;
  }
  inverse_pivots_[i] = 1 / pivot;
  if (work_ >= kWorkBetweenPolls) {
    work_ = 0;
    (*poll_)();
  }
  return std::isfinite(pivot);
}

// The sum of the outer products that the head's pivots of one sign take from the tail's block.
Vector SparseLdl::head_products(double sign) {
  ThreadTeam one_thread(1);
  Gram gram(size_ - head_, one_thread);
  std::vector<Column> places;
  for (size_t j = 0; j < head_; ++j) {
    const size_t count = column_starts_[j + 1] - tail_starts_[j];
    if (count == 0 || sign * inverse_pivots_[j] < 0) continue;
    if (j % 64 == 0) (*poll_)();
    places.resize(count < size_ - head_ ? count : 0);
    for (size_t k = 0; k < places.size(); ++k)
      places[k] = static_cast<Column>(factor_rows_[tail_starts_[j] + k] - head_);
    const Row column{{&factor_[tail_starts_[j]], count}, places.empty() ? nullptr : places.data()};
    gram.add(1 / std::sqrt(sign * inverse_pivots_[j]), column);
  }
  return gram.take();
}

// Column j of the tail, from row `from` of the tail on.
Span SparseLdl::tail_column(size_t j, size_t from) {
  return Span(factor_).subspan(column_starts_[head_ + j] + from - j - 1, size_ - head_ - from);
}

// Takes the outer products of these columns of the tail from the part of its block below them.
void SparseLdl::eliminate_panel(size_t first, size_t end, Span block) {
  const size_t size = size_ - head_;
  const size_t rest = size - end;
  for (const double sign : {1.0, -1.0}) {
    Vector panel;
    for (size_t j = first; j < end; ++j) {
      if (sign * inverse_pivots_[head_ + j] < 0) continue;
      panel.resize(panel.size() + rest);
      axpy(1 / std::sqrt(sign * inverse_pivots_[head_ + j]), tail_column(j, end),
           Span(panel).last(rest));
    }
    if (!panel.empty())
      kernels().gram(panel.data(), panel.size() / rest, rest, 0, rest, -sign,
                     &block[end * size + end], size);
  }
}

// Most of the work is in the dense block at the end, so that is done on the vector kernels.
bool SparseLdl::factor_tail(View diagonal) {
  const size_t size = size_ - head_;
  Vector block(size * size);
  std::vector<Update> updates(size);
  for (const double sign : {1.0, -1.0}) {
    const Vector products = head_products(sign);
    axpy(-sign, products, block);
    for (size_t i = 0; i < size; ++i) updates[i].add(sign * products[i * size + i]);
  }
  for (size_t j = 0; j < size; ++j) {
    const size_t first = j - j % kTailPanel;
    if (j == first && j > 0) eliminate_panel(j - kTailPanel, j, block);
    const Span column = tail_column(j, j + 1);
    for (size_t i = j + 1; i < size; ++i) column[i - j - 1] += block[i * size + j];
    for (size_t k = first; k < j; ++k)
      axpy(-tail_column(k, j)[0] / inverse_pivots_[head_ + k], tail_column(k, j + 1), column);
    work_ += column.size() * column.size() / 2;
    if (!set_pivot(head_ + j, diagonal[order_[head_ + j]], updates[j])) return false;
    for (size_t i = 0; i < column.size(); ++i) {
      const double entry = column[i] * inverse_pivots_[head_ + j];
      updates[j + 1 + i].add(entry * std::exchange(column[i], entry));
    }
  }
  return true;
}

void SparseLdl::solve(Span x) {
  for (size_t k = 0; k < size_; ++k) scratch_[k] = x[order_[k]];
  for (size_t j = 0; j < size_; ++j) {
    if (column_starts_[j] == column_starts_[j + 1]) continue;
    add_entries(-scratch_[j], column_starts_[j], tail_starts_[j], scratch_);
    add_entries(-scratch_[j], tail_starts_[j], column_starts_[j + 1], scratch_);
  }
  for (size_t j = size_; j-- > 0;) {
    const size_t first = column_starts_[j];
    scratch_[j] *= inverse_pivots_[j];
    if (first == column_starts_[j + 1]) continue;
    const size_t tail = tail_starts_[j];
    const View rest = View(factor_).subspan(tail, column_starts_[j + 1] - tail);
    const bool is_full = rest.size() == size_ - std::max(head_, j + 1);
    const size_t sparse = is_full ? tail - first : column_starts_[j + 1] - first;
    if (is_full) scratch_[j] -= dot(rest, View(scratch_).last(rest.size()));
    scratch_[j] -=
        dot(Row{{factor_.data() + first, sparse}, factor_rows_.data() + first}, scratch_);
  }
  for (size_t k = 0; k < size_; ++k) x[order_[k]] = scratch_[k];
}

}  // namespace subgrad
