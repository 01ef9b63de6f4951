#include "subgrad/rows/pass.hpp"

#include <array>

namespace subgrad {
namespace {

constexpr size_t kTaskEntries = size_t{1} << 17;  // less work does not pay for waking a thread
constexpr size_t kTileEntries = size_t{1} << 15;  // a tile that is read twice stays in the cache
// A sample reads runs of rows this long: enough to stream, and no more, as neighbours are alike.
constexpr size_t kSampleEntries = 256;
// On a grid a run is as good as one row, and a sample needs this many of those.
constexpr size_t kRunsPerColumn = 8;

// Where a run lies within its stretch of rows: irregular, so as not to beat with periodic data.
size_t scatter(size_t stretch, size_t range) {
  return ((stretch * 0x9E3779B97F4A7C15ULL) >> 20) % range;
}

}  // namespace

size_t Pass::tasks() const {
  const double entries = fraction * static_cast<double>(matrix.entries() + 4 * matrix.rows);
  const size_t task_entries = std::max(kTaskEntries, 4 * matrix.columns);
  return std::clamp<size_t>(static_cast<size_t>(entries) / task_entries, 1, most_tasks);
}

void Pass::run(View x, Context& context, const std::function<void(const Tile&)>& visit) const {
  const size_t streamed = matrix.layout == Matrix::Layout::kRowMajor
                              ? std::clamp<size_t>(kTileEntries / matrix.row_length(), 4, kTileRows)
                              : kTileRows;
  const size_t run_entries =
      matrix.layout == Matrix::Layout::kColumnMajor ? 1 : matrix.row_length();
  const size_t longest = std::min(kSampleEntries / run_entries,
                                  static_cast<size_t>(fraction * static_cast<double>(matrix.rows)) /
                                      (kRunsPerColumn * matrix.columns));
  const size_t length = fraction < 1 ? std::clamp<size_t>(longest, 1, 16) : streamed / 4 * 4;
  const auto stretch = static_cast<size_t>(static_cast<double>(length) / fraction);
  const size_t stretches = (matrix.rows + stretch - 1) / stretch;
  const size_t count = tasks();
  context.team.run(count, [&](size_t task, size_t worker) {
    std::array<double, kTileRows> products;
    std::array<double, kTileRows> norms;
    for (size_t s = stretches * task / count; s < stretches * (task + 1) / count; ++s) {
      if (worker == 0 && (fraction == 1 || s % 64 == 0)) context.poll();
      const size_t available = std::min(stretch, matrix.rows - s * stretch);
      const size_t size = std::min(length, available);
      const size_t first = s * stretch + scatter(s, available - size + 1);
      const Tile tile{
          first, {products.data(), size}, {norms.data(), squares ? size : 0}, task, worker};
      matrix.multiply(first, x, tile.products, squares ? norms.data() : nullptr);
      // Fourth powers, so this also finds entries too large to compute with.
      if (!std::isfinite(dot(tile.squares, tile.squares))) matrix.require_finite(first, size);
      visit(tile);
    }
  });
  if (fraction == 1) context.rows_passed += matrix.rows;
}

}  // namespace subgrad
