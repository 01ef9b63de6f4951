#include "subgrad/qp/equilibration.hpp"

#include "subgrad/qp/tuning.hpp"

namespace subgrad {
namespace {

// A sample this large, in all and per column, gives a column's size to within a factor of two.
constexpr size_t kScalingEntries = size_t{1} << 12;
constexpr size_t kScalingEntriesPerColumn = 64;
// Scales are rounded to powers of two, so their logarithms need no more accuracy than this.
constexpr double kLogScaleAccuracy = 0.1;
constexpr int kMostScalingRounds = 100;
// Columns within this factor of each other are left as they are.
constexpr double kBalanced = 2;
// Enough to undo the effect of stray tiny entries; more would undo the logarithms' work too.
constexpr int kMeanSquareRounds = 4;

Vector largest_by_column(const Rows& rows, Vector largest) {
  for (size_t i = 0; i < rows.size(); ++i) {
    const Row row = rows[i];
    for (size_t j = 0; j < row.values.size() && !row.columns; ++j)
      largest[j] = std::max(largest[j], std::abs(row.values[j]));
    for (size_t k = 0; k < row.values.size() && row.columns; ++k)
      largest[row.columns[k]] = std::max(largest[row.columns[k]], std::abs(row.values[k]));
  }
  return largest;
}

// The sizes of the entries of an even sample of the rows, and of every row that has a column to
// itself. An entry that is tiny beside both its row and its column is rounding in place of a zero,
// and so is one that is tiny twice over beside its row: no two units differ by that much.
Rows sample_entries(const Rows& rows, View largest) {
  const size_t stride =
      1 + rows.entries() / std::max(kScalingEntries, kScalingEntriesPerColumn * largest.size());
  std::vector<bool> covered(largest.size());
  Rows sample;
  sample.reserve_more(rows.size() / stride, rows.entries() / (rows.size() + 1));
  std::vector<size_t> data;
  const auto take = [&](Row row) {
    const double in_row = max_abs(row.values);
    data.clear();
    for (size_t k = 0; k < row.values.size(); ++k) {
      const double beside = clip(largest[row.column(k)], tuning::kStrayEntry * in_row, in_row);
      if (std::abs(row.values[k]) > tuning::kStrayEntry * beside) data.push_back(k);
    }
    if (data.size() < 2) return;  // it compares nothing
    for (const size_t k : data) {
      sample.push(row.column(k), std::abs(row.values[k]));
      covered[row.column(k)] = true;
    }
    sample.close();
  };
  for (size_t i = 0; i < rows.size(); i += stride) take(rows[i]);
  const bool complete = stride == 1 || std::ranges::count(covered, false) == 0;
  for (size_t i = 0; i < rows.size() && !complete; ++i) {
    const Row row = rows[i];
    bool wanted = false;
    for (size_t k = 0; k < row.values.size(); ++k) {
      const size_t j = row.column(k);
      wanted =
          wanted || (!covered[j] && std::abs(row.values[k]) > tuning::kStrayEntry * largest[j]);
    }
    if (wanted) take(row);
  }
  return sample;
}

// The largest ratio of two entries in one row.
double widest_row(const Rows& entries) {
  double widest = 1;
  for (size_t i = 0; i < entries.size(); ++i) {
    const auto [least, largest] = std::ranges::minmax(entries[i].values);
    widest = std::max(widest, largest / least);
  }
  return widest;
}

// With every row scaled to a mean square of 1, each column's root mean square; 1 if it is empty.
Vector column_sizes(const Rows& entries, View scales, View counts) {
  Vector sums(scales.size());
  Vector scaled;
  for (size_t i = 0; i < entries.size(); ++i) {
    const Row row = entries[i];
    scaled.resize(row.values.size());
    for (size_t k = 0; k < scaled.size(); ++k) scaled[k] = row.values[k] / scales[row.columns[k]];
    const double factor = std::sqrt(static_cast<double>(scaled.size())) / norm(scaled);
    for (size_t k = 0; k < scaled.size(); ++k) sums[row.columns[k]] += square(factor * scaled[k]);
  }
  for (size_t j = 0; j < sums.size(); ++j)
    sums[j] = sums[j] > 0 ? std::sqrt(sums[j] / counts[j]) : 1;
  return sums;
}

Vector column_counts(const Rows& entries, size_t columns) {
  Vector counts(columns);
  for (size_t i = 0; i < entries.size(); ++i) {
    const Row row = entries[i];
    for (size_t k = 0; k < row.values.size(); ++k) ++counts[row.columns[k]];
  }
  return counts;
}

// The least change to the rows' mean logarithms, weighted by their entries, that meets the tie.
void meet_tie(const Rows& entries, const RowTie& tie, Span means) {
  const std::array<double, 3> powers{tie.powers[0], tie.powers[1], -1};
  const auto give = [&](size_t k) {
    return powers[k] / static_cast<double>(entries[tie.first + k].values.size());
  };
  double miss = 0;
  double total = 0;
  for (size_t k = 0; k < powers.size(); ++k) {
    miss += powers[k] * means[tie.first + k];
    total += powers[k] * give(k);
  }
  for (size_t k = 0; k < powers.size(); ++k) means[tie.first + k] -= miss * give(k) / total;
}

}  // namespace

// They follow a change of units exactly, however large. Conjugate gradients find them.
Vector geometric_scales(Rows entries, size_t size, std::span<const RowTie> ties,
                        const std::function<void()>& poll) {
  const Vector counts = column_counts(entries, size);
  // For each column, the sum over its entries of their excess over their row's size.
  const auto centered_sums = [&](const auto& value_of) {
    Vector row_means(entries.size());
    for (size_t i = 0; i < entries.size(); ++i) {
      const Row row = entries[i];
      for (size_t k = 0; k < row.values.size(); ++k) row_means[i] += value_of(row, k);
      row_means[i] /= static_cast<double>(row.values.size());
    }
    for (const RowTie& tie : ties) meet_tie(entries, tie, row_means);
    Vector sums(size);
    for (size_t i = 0; i < entries.size(); ++i) {
      const Row row = entries[i];
      for (size_t k = 0; k < row.values.size(); ++k)
        sums[row.columns[k]] += value_of(row, k) - row_means[i];
    }
    return sums;
  };
  for (size_t i = 0; i < entries.size(); ++i) {
    for (double& entry : entries.values(i)) entry = std::log2(entry);
  }
  Vector residual = centered_sums([](Row row, size_t k) { return row.values[k]; });
  Vector logs(size);
  Vector direction(size);
  Vector means(size);
  double product = 1;
  for (int round = 0; round < kMostScalingRounds; ++round) {
    poll();
    for (size_t j = 0; j < size; ++j) means[j] = residual[j] / std::max(1.0, counts[j]);
    if (max_abs(means) < kLogScaleAccuracy) break;
    const double next_product = dot(means, residual);
    rescale(direction, next_product / product);
    axpy(1, means, direction);
    product = next_product;
    const Vector image =
        centered_sums([&](Row row, size_t k) { return direction[row.columns[k]]; });
    const double length = product / dot(direction, image);
    if (!std::isfinite(length)) break;
    axpy(length, direction, logs);
    axpy(-length, image, residual);
  }
  for (double& entry : logs) entry = std::exp2(entry);
  return logs;
}

// Logarithms find scales however unequal, but they give a tiny entry as much say as a large one. So
// mean squares have the last word. Along a chain of equations the logarithms also compound, into
// scales far more unequal than any entries are, and are then not used at all.
Vector column_scales(const Rows& rows, Vector other_entries, const std::function<void()>& poll) {
  const size_t size = other_entries.size();
  const Rows entries = sample_entries(rows, largest_by_column(rows, std::move(other_entries)));
  const Vector counts = column_counts(entries, size);
  Vector scales(size, 1);
  const auto [least, largest] = std::ranges::minmax(column_sizes(entries, scales, counts));
  // In short rows, a column may dwarf the others and still seem balanced.
  const bool has_long_rows = entries.are_dense(size);
  if (has_long_rows && least > 1 / kBalanced && largest < kBalanced) return scales;

  Vector geometric = geometric_scales(entries, size, {}, poll);
  if (const auto [low, high] = std::ranges::minmax(geometric);
      high / low <= square(kBalanced * widest_row(entries)))
    scales = std::move(geometric);
  for (int round = 0; round < kMeanSquareRounds; ++round) {
    poll();
    const Vector sizes = column_sizes(entries, scales, counts);
    for (size_t j = 0; j < size; ++j) scales[j] *= sizes[j];
  }
  for (double& scale : scales) scale = power_of_two(scale);
  return scales;
}

}  // namespace subgrad
