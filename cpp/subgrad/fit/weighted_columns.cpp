#include "subgrad/fit/weighted_columns.hpp"

#include "subgrad/kernels/gram.hpp"
#include "subgrad/rows/query.hpp"

namespace subgrad {
namespace {

// Of rows or of columns. So many lines of the cache stay in it while they are filled.
constexpr size_t kBlockLines = 64;

// Calls visit(i, row i in those columns alone), without the weights.
template <class Visit>
void visit_restricted(const Matrix& matrix, std::span<const size_t> columns, Context& context,
                      const Visit& visit) {
  std::vector<size_t> places(matrix.sparse() ? matrix.columns : 0, kAll);
  for (size_t k = 0; k < columns.size() && matrix.sparse(); ++k) places[columns[k]] = k;
  Vector entries(columns.size() * (matrix.sparse() ? 1 : kBlockLines));
  std::vector<Column> found(columns.size());
  Rows copy;
  for (size_t i = 0; i < matrix.rows; ++i) {
    const size_t line = i % kBlockLines;
    if (line == 0) context.poll();
    if (!matrix.sparse()) {
      const size_t count = std::min(kBlockLines, matrix.rows - i);
      if (line == 0) matrix.copy_block(i, columns, Span(entries).first(count * columns.size()));
      visit(i, Row{View(entries).subspan(line * columns.size(), columns.size())});
      continue;
    }
    copy.clear();
    matrix.append_row(i, copy);
    const Row row = copy[0];
    size_t count = 0;
    for (size_t k = 0; k < row.values.size(); ++k) {
      if (places[row.columns[k]] == kAll) continue;
      found[count] = static_cast<Column>(places[row.columns[k]]);
      entries[count++] = row.values[k];
    }
    visit(i, Row{View(entries).first(count), found.data()});
  }
}

}  // namespace

void WeightedColumns::transpose(Rows& out, const std::function<void()>& added,
                                Context& context) const {
  const size_t m = matrix.rows;
  if (!matrix.sparse()) {
    out.reserve_more(columns.size(), m);
    Vector block(m * std::min(kBlockLines, columns.size()));
    for (size_t first = 0; first < columns.size(); first += kBlockLines) {
      const std::span part = columns.subspan(first, std::min(kBlockLines, columns.size() - first));
      visit_restricted(matrix, part, context, [&](size_t i, Row row) {
        for (size_t k = 0; k < part.size(); ++k) block[k * m + i] = roots[i] * row.values[k];
      });
      for (size_t k = 0; k < part.size(); ++k) {
        out.add({View(block).subspan(k * m, m)});
        added();
      }
    }
    return;
  }
  Rows restricted;
  std::vector<size_t> starts(columns.size() + 2);
  visit_restricted(matrix, columns, context, [&](size_t /*i*/, Row row) {
    restricted.add(row);
    for (size_t k = 0; k < row.values.size(); ++k) ++starts[row.columns[k] + 2];
  });
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  Vector values(starts.back());
  std::vector<Column> rows(starts.back());
  for (size_t i = 0; i < m; ++i) {
    const Row row = restricted[i];
    for (size_t k = 0; k < row.values.size(); ++k) {
      const size_t place = starts[row.columns[k] + 1]++;
      values[place] = roots[i] * row.values[k];
      rows[place] = static_cast<Column>(i);
    }
  }
  for (size_t k = 0; k < columns.size(); ++k) {
    out.add({View(values).subspan(starts[k], starts[k + 1] - starts[k]), rows.data() + starts[k]});
    added();
  }
}

Vector WeightedColumns::gram(Context& context) const {
  Gram gram(columns.size(), context.team);
  visit_restricted(matrix, columns, context, [&](size_t i, Row row) {
    if (roots[i] != 0) gram.add(roots[i], row);
  });
  return gram.take();
}

}  // namespace subgrad
