#include "subgrad/paper/screening/moving_screen.hpp"

#include <utility>

#include "subgrad/rows/pass.hpp"

namespace subgrad {
namespace {

// Costs in units of one row of a panel: of reading a row in order, of picking one out, of ranking
// one for a new screen, and of sorting it and rounding it to bytes.
constexpr size_t kOrderedRowCost = 24;
constexpr size_t kPickedRowCost = 96;
constexpr size_t kRankedRowCost = 64;
constexpr size_t kPreparedRowCost = 160;
// A level may move once its searches have cost this many moves.
constexpr size_t kSearchesPerMove = 3;
// It does if the center's drift is more than this share of the iterates' scatter.
constexpr double kLeastDrift = 0.25;
// Beyond this multiple of the scatter, a move is worth it as soon as searches have cost one.
constexpr double kFarDrift = 2;
// The inner level covers this multiple of the scatter, which leaves room for some drift.
constexpr double kInnerRadius = 1.4;
// The outer level holds this many entries, or a quarter of the rows if that is more.
constexpr size_t kScreenEntries = size_t{1} << 24;

}  // namespace

// The mean lags by a fifth of the count.
void MovingScreen::Level::note(View x) {
  center.resize(x.size());
  const double weight = 4 / (count++ + 4);
  for (size_t j = 0; j < x.size(); ++j) center[j] += weight * (x[j] - center[j]);
}

bool MovingScreen::Level::search(View x, double margin, size_t& read,
                                 const std::function<bool(size_t)>& visit) {
  const bool stopped = screen.search(x, margin, read, visit);
  prepared = std::max(prepared, read);
  return stopped;
}

// A level that the center has left far behind prepared most of its rows only for that reason.
bool MovingScreen::Level::should_move(double scatter) {
  if (work < cost) return false;
  const double drift = filled ? square(screen.moved(center)) : 0;
  const bool far_behind = drift > square(kFarDrift) * scatter;
  if (!far_behind && work < kSearchesPerMove * (cost + kPreparedRowCost * prepared)) return false;
  work = 0;
  return std::exchange(missed, false) || !filled || drift > square(kLeastDrift) * scatter;
}

void MovingScreen::Level::fill(RowScan scan, double allowance, size_t spent) {
  screen.refill(center, std::move(scan), allowance);
  filled = true;
  missed = false;
  work = 0;
  cost = spent;
  prepared = 0;
  count = 0;
}

bool MovingScreen::follow(View x) {
  constexpr double kScatterMemory = 1.0 / 64;  // enough iterates for a mean, and no more
  if (outer_.cost == 0) outer_.cost = kRankedRowCost * (rows_.a.rows + kTileRows);
  outer_.note(x);
  inner_.note(x);
  scatter_ += kScatterMemory * (square(inner_.screen.distance(x, inner_.center)) - scatter_);
  return outer_.should_move(scatter_);
}

// From the point of the product to the row's nearer bound; minus infinity if that is not known.
double MovingScreen::distance_of(size_t i, double product, double row_square) const {
  const double length = frame_ ? lengths_[i] : std::sqrt(row_square);
  const double slack = std::min(rows_.upper[i] - product, product - rows_.lower[i]) + allowance_;
  const bool known = length > 0 ? !std::isnan(slack) : slack > 1e-100;  // squares can underflow
  return known ? slack / length : -kInfinity;
}

void MovingScreen::move(double allowance, Context& context) {
  outer_.filled = inner_.filled = false;
  if (frame_ && lengths_.empty()) measure_lengths(context);
  allowance_ = allowance;
  const size_t count =
      std::max({kScreenEntries / (rows_.a.row_length() + 32), kTileRows, rows_.a.rows / 4});
  const Pass pass{rows_.a};
  std::vector<Selection> nearest(pass.workers(context), Selection(count));
  Vector squares(nearest.size());
  pass.run(outer_.center, context, [&](const Tile& tile) {
    for (size_t k = 0; k < tile.products.size(); ++k) {
      const double distance = distance_of(tile.first + k, tile.products[k], tile.squares[k]);
      if (distance < kInfinity) nearest[tile.worker].offer(distance, tile.first + k);
    }
    squares[tile.worker] = std::max(squares[tile.worker], max_abs(tile.squares));
  });
  for (size_t worker = 1; worker < nearest.size(); ++worker) nearest[0].merge(nearest[worker]);
  RowScan scan{{}, nearest[0].take()};
  if (count < rows_.a.rows) scan.horizon = nearest[0].cutoff();
  longest_ = frame_ ? max_abs(lengths_) : std::sqrt(max_abs(squares));
  outer_.fill(std::move(scan), allowance, outer_.cost);
  inner_.cost = std::max(inner_.cost, kPickedRowCost * kTileRows);
}

// It stays empty if it would hold so many rows that the outer level serves as well.
void MovingScreen::move_inner(double margin, Context& context) {
  RowScan scan{{}, {}, kInnerRadius * std::sqrt(scatter_) - margin};
  inner_.filled = false;
  if (!outer_.screen.covers(inner_.center, -scan.horizon)) return;
  size_t work = 0;
  const bool too_many = outer_.search(inner_.center, -scan.horizon, work, [&](size_t i) {
    scan.near.push_back({0, i});
    return scan.near.size() > rows_.a.rows / 8;
  });
  outer_.work += work;
  const size_t spent = work + kPickedRowCost * (scan.near.size() + kPanelRows);
  if (too_many) {
    inner_.cost = 2 * std::max(inner_.cost, spent);
    inner_.count = 0;
    return;
  }
  for (size_t k = 0; k < scan.near.size(); ++k) {
    if (k % kTileRows == 0) context.poll();
    prefetch_after(k, scan.near, rows_);
    double product = 0;
    double row_square = 0;
    rows_.a.multiply(scan.near[k].index, inner_.center, {&product, 1}, &row_square);
    scan.near[k].key = distance_of(scan.near[k].index, product, row_square);
  }
  inner_.fill(std::move(scan), allowance_, spent);
}

void MovingScreen::measure_lengths(Context& context) {
  Rows copy;
  Vector row(rows_.a.columns);
  Vector lengths(rows_.a.rows);
  for (size_t i = 0; i < lengths.size(); ++i) {
    if (i % kPanelRows == 0) context.poll();
    copy.clear();
    rows_.a.append_row(i, copy);
    set_all(row, 0);
    axpy(1, copy[0], row);
    frame_->frame_slope(row);
    lengths[i] = norm(row);
  }
  lengths_ = std::move(lengths);
  context.rows_passed += rows_.a.rows;
}

MovingScreen::Result MovingScreen::search(View x, double margin, Context& context,
                                          const std::function<bool(size_t)>& visit) {
  if (!outer_.filled) return Result::kUnscreened;
  if (inner_.should_move(scatter_)) move_inner(margin, context);
  const bool inside = inner_.filled && inner_.screen.covers(x, margin) &&
                      inner_.screen.moved(x) < outer_.screen.moved(x);
  size_t visits = 0;
  const auto counted = [&](size_t i) {
    if (++visits % kTileRows == 0) context.poll();
    return visits > most_visits() || visit(i);
  };
  size_t work = 0;
  const bool stopped = (inside ? inner_ : outer_).search(x, margin, work, std::cref(counted));
  // Rows that a panel lets through are violated or nearly, wherever the screen stands.
  if (rows_.a.sparse()) work += kPickedRowCost * visits;
  inner_.work += work;
  if (!inside) {
    inner_.missed = true;
    outer_.work += work;
  }
  if (visits > most_visits()) return Result::kUnscreened;
  if (stopped) return Result::kStopped;
  if (inside || outer_.screen.covers(x, margin)) return Result::kComplete;
  outer_.missed = true;
  return Result::kUnscreened;
}

bool MovingScreen::peek(View x, const std::function<bool(size_t)>& visit) {
  size_t work = 0;
  size_t visits = 0;
  const auto counted = [&](size_t i) { return ++visits > most_visits() || visit(i); };
  return outer_.filled && allowance_ == 0 && outer_.screen.covers(x, 0) &&
         !outer_.screen.search(x, 0, work, std::cref(counted));
}

// Beyond this many rows picked from all over the matrix, reading it in order is faster.
size_t MovingScreen::most_visits() const {
  return kTileRows + rows_.a.rows * kOrderedRowCost / kPickedRowCost;
}

void MovingScreen::note_rows_read(size_t count) { outer_.work += kOrderedRowCost * count; }

}  // namespace subgrad
