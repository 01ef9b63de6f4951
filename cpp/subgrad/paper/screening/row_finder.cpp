#include "subgrad/paper/screening/row_finder.hpp"

#include <array>

#include "subgrad/rows/pass.hpp"

namespace subgrad {
namespace {

// A frame fills a row in, which is affordable up to this many columns for each entry.
constexpr size_t kMostFramedFill = 32;

const Domain* usable_frame(const Matrix& a, const Domain& domain) {
  return domain.has_frame() && a.columns <= kMostFramedFill * a.row_length() ? &domain : nullptr;
}

}  // namespace

RowFinder::RowFinder(const StoredRows& rows, const Domain& domain)
    : rows_(rows),
      frame_(usable_frame(rows.a, domain)),
      screen_(rows, frame_),
      margin_(rows, domain, frame_),
      g_(domain.size()) {}

bool RowFinder::find(const Search& search, Context& context) {
  margin_.choose(search.x, search.reach, context);
  if (screen_.follow(margin_.point())) screen_.move(search.least_value, context);
  violated_ = met_ = 0;
  const auto visit = [&](size_t i) { return offer(search, i); };
  const MovingScreen::Result result =
      screen_.search(margin_.point(), margin_.margin(), context, std::cref(visit));
  const bool found = result == MovingScreen::Result::kUnscreened
                         ? find_unscreened(search, context)
                         : result == MovingScreen::Result::kStopped;
  if (margin_.point().data() != search.x.data() && met_ > violated_ + kPanelRows)
    margin_.pause_retreats();
  return found;
}

bool RowFinder::list_candidates(View x, bool iterate, Context& context,
                                std::vector<size_t>& candidates) {
  candidates.clear();
  const auto visit = [&](size_t i) {
    candidates.push_back(i);
    return false;
  };
  if (!iterate) return screen_.peek(x, visit);
  if (screen_.follow(x)) screen_.move(0, context);
  if (screen_.search(x, 0, context, visit) == MovingScreen::Result::kComplete) return true;
  screen_.note_rows_read(rows_.a.rows);
  return false;
}

bool RowFinder::find_unscreened(const Search& search, Context& context) {
  std::array<double, kTileRows> products;
  std::array<double, kTileRows> squares;
  const double distance = frame_ ? 0 : margin_.margin() * (1 - kMarginRounding);
  for (size_t first = 0; first < rows_.a.rows; first += kTileRows) {
    context.poll();
    const size_t count = std::min(kTileRows, rows_.a.rows - first);
    rows_.a.multiply(first, margin_.point(), {products.data(), count}, squares.data());
    if (!std::isfinite(dot(View(squares).first(count), squares)))
      rows_.a.require_finite(first, count);
    screen_.note_rows_read(count);
    for (size_t k = 0; k < count; ++k) {
      const size_t i = first + k;
      const double value = std::max(products[k] - rows_.upper[i], rows_.lower[i] - products[k]);
      if (!(value > 0) || square(value) < square(distance) * squares[k]) continue;
      if (offer(search, i)) return true;
    }
  }
  context.rows_passed += rows_.a.rows;
  return false;
}

bool RowFinder::offer(const Search& search, size_t i) {
  double product = 0;
  double row_square = 0;
  rows_.a.multiply(i, search.x, {&product, 1}, &row_square);
  const double value = std::max(product - rows_.upper[i], rows_.lower[i] - product);
  const double least =
      frame_ ? 0 : margin_.margin_at_x() * std::sqrt(row_square) * (1 - kMarginRounding);
  ++(value > 0 ? violated_ : met_);
  if (value <= 0 || value < least || value < search.least_value) return false;
  const double sign = product > rows_.upper[i] ? 1 : -1;
  const bool near_boundary = margin_.margin_at_x() < search.reach.h();
  if (near_boundary && rows_.a.sparse() && search.reach.meets_sparse(copy_of(i), sign, value))
    return false;
  set_all(g_, 0);
  rows_.a.add_transposed(i, {&sign, 1}, g_);
  if (near_boundary && search.reach.meets(g_, value)) return false;
  return search.accept(
      {static_cast<std::int64_t>(i), value, g_, sign, rows_.upper[i] - rows_.lower[i]});
}

Row RowFinder::copy_of(size_t i) {
  copy_.clear();
  rows_.a.append_row(i, copy_);
  return copy_[0];
}

}  // namespace subgrad
