#include "subgrad/rows/identical_rows.hpp"

#include <numeric>

#include "subgrad/rows/selection.hpp"

namespace subgrad {
namespace {

bool have_same_entries(Row one, Row other) {
  for (size_t k = 0; k < one.values.size() && k < other.values.size(); ++k) {
    if (one.column(k) != other.column(k)) return false;
  }
  return std::ranges::equal(one.values, other.values);
}

// Sorted by their product with a random vector, identical rows are neighbours.
std::vector<size_t> first_of_each_kind(const Rows& rows, std::span<const NearRow> info,
                                       size_t columns) {
  Vector direction(columns);
  for (size_t j = 0; j < columns; ++j) direction[j] = chance_of(static_cast<std::int64_t>(j));
  std::vector<Ranked> sorted(info.size());
  for (size_t i = 0; i < info.size(); ++i)
    sorted[i] = {dot(rows[i], direction) + info[i].target, i};
  std::sort(sorted.begin(), sorted.end());
  std::vector<size_t> first(info.size());
  std::iota(first.begin(), first.end(), 0);
  for (size_t k = 1; k < sorted.size(); ++k) {
    const size_t before = sorted[k - 1].index;
    const size_t i = sorted[k].index;
    if (info[i].target == info[before].target && have_same_entries(rows[i], rows[before]))
      first[i] = first[before];
  }
  return first;
}

}  // namespace

std::vector<RowCopy> merge_identical_rows(Rows& rows, std::vector<NearRow>& info, size_t columns) {
  const std::vector<size_t> first = first_of_each_kind(rows, info, columns);
  std::vector<bool> wanted(first.size());
  Vector weights(first.size());
  for (size_t i = 0; i < first.size(); ++i) {
    wanted[i] = first[i] == i;
    weights[first[i]] += info[i].weight;
  }
  if (std::ranges::count(wanted, false) == 0) return {};
  const std::vector<size_t> places = numbers_after_keeping(wanted);
  std::vector<RowCopy> copies(first.size());
  for (size_t i = 0; i < first.size(); ++i) {
    copies[i] = {info[i].number, places[first[i]], info[i].weight / weights[first[i]]};
    info[i].weight = weights[i];
  }
  rows.keep(wanted);
  keep_items(info, wanted);
  return copies;
}

}  // namespace subgrad
