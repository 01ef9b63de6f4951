#include "subgrad/problem/constraints/linear_constraints.hpp"

#include <optional>

#include "subgrad/problem/constraints/row_finder.hpp"
#include "subgrad/rows/pass.hpp"
#include "subgrad/rows/row_screen.hpp"

namespace subgrad {
namespace {

class LinearConstraints final : public Constraints {
 public:
  explicit LinearConstraints(StoredRows rows) : rows_(std::move(rows)), screen_(rows_, nullptr) {}

  size_t size() const override { return rows_.a.rows; }

  Structure structure() const override {
    Structure structure = Structure::of_rows(size());
    structure.rows = &rows_;
    return structure;
  }

  Violation separate(const Query& query, Cuts& out, Context& context) override {
    const bool exact = query.fraction == 1 && !query.recession;
    if (exact && list_candidates(query, context)) return separate_candidates(query, out);
    RowScan scan = scan_rows(rows_, query, context);
    // A screen that holds much of the matrix is slower to read than the matrix.
    const bool screens = exact && !finder_ && query.rows > 0 && query.rows <= size() / 4;
    append(std::span(scan.near).first(screens ? worth_pooling(query, scan) : scan.near.size()),
           query, out, context);
    const Violation violation = scan.violation;
    if (screens) screen_.refill(query.x, std::move(scan));
    return violation;
  }

  bool find(const Search& search, Context& context) override {
    if (!finder_) finder_.emplace(rows_, search.reach.domain());
    return finder_->find(search, context);
  }

 private:
  // Few violated rows mean a short move. The screen finds what that violates among the others.
  static size_t worth_pooling(const Query& query, const RowScan& scan) {
    constexpr size_t kRowsPerViolated = 4;
    if (!query.only_if_violated) return scan.near.size();
    const auto violated = static_cast<size_t>(
        std::ranges::count_if(scan.near, [](const Ranked& row) { return row.key < 0; }));
    return std::min(scan.near.size(), kRowsPerViolated * (violated + query.x.size()));
  }

  void append(std::span<const Ranked> rows, const Query& query, Cuts& out, Context& context) const {
    out.reserve_more(rows.size(), rows_.a.row_length());
    for (size_t k = 0; k < rows.size(); ++k) {
      prefetch_after(k, rows, rows_);
      rows_.append(rows[k].index, rows[k].index, query.recession, out);
      if (out.size() % kTileRows == 0) context.poll();
    }
  }

  // Beyond this many rows picked from all over the matrix, reading it in order is faster.
  size_t most_visits() const { return kTileRows + size() / 32; }

  // Lists the rows that x may violate, unless they are too many.
  bool list_candidates(const Query& query, Context& context) {
    if (query.wanders_in && !finder_) finder_.emplace(rows_, *query.wanders_in);
    if (finder_)
      return finder_->list_candidates(query.x, query.wanders_in != nullptr, context, candidates_);
    candidates_.clear();
    size_t work = 0;
    return screen_.covers(query.x, 0) && !screen_.search(query.x, 0, work, [this](size_t i) {
      candidates_.push_back(i);
      return candidates_.size() > most_visits();
    });
  }

  // The nearest rows went out with the scan that filled the screen, so only violated ones go now.
  Violation separate_candidates(const Query& query, Cuts& out) {
    Violation violation;
    Selection chosen(query.rows);
    const double x_norm = norm(query.x);
    for (size_t k = 0; k < candidates_.size(); ++k) {
      const size_t i = candidates_[k];
      double product = 0;
      double row_square = 0;
      rows_.a.multiply(i, query.x, {&product, 1}, &row_square);
      rows_.include(i, query.x, x_norm, product, row_square, violation);
      const double slack = std::min(rows_.upper[i] - product, product - rows_.lower[i]);
      if (slack < 0) chosen.offer(finder_ ? slack / std::sqrt(row_square) : 0, k);
    }
    for (const Ranked& row : chosen.take_sorted())
      rows_.append(candidates_[row.index], candidates_[row.index], false, out);
    return violation;
  }

  StoredRows rows_;
  RowScreen screen_;  // of the last complete scan
  std::vector<size_t> candidates_;
  std::optional<RowFinder> finder_;  // takes its place in the paper's methods
};

}  // namespace

ConstraintsPtr make_linear_constraints(Matrix a, Strided lower, Strided upper) {
  return std::make_shared<LinearConstraints>(StoredRows{std::move(a), lower, upper});
}

}  // namespace subgrad
