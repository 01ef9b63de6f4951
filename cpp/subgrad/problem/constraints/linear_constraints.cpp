#include "subgrad/problem/constraints/linear_constraints.hpp"

#include <optional>

#include "subgrad/rows/pass.hpp"
#include "subgrad/rows/row_screen.hpp"
#include "subgrad/rows/screens.hpp"

namespace subgrad {
namespace {

class LinearConstraints final : public Constraints {
 public:
  explicit LinearConstraints(StoredRows rows) : rows_(std::move(rows)), screen_(rows_, nullptr) {}

  size_t size() const override { return rows_.a.rows; }

  Structure structure() const override {
    Structure structure = Structure::of_rows(size());
    structure.rows = &rows_;
    structure.limits = {rows_.a.identity, rows_.lower, rows_.upper};
    return structure;
  }

  Violation separate(const Query& query, Cuts& out, Context& context) override {
    const bool exact = query.fraction == 1 && !query.recession;
    if (exact && list_candidates(query, context)) return separate_candidates(query, out, context);
    RowScan scan = read(query, context);
    const bool screens = !context.screens && rows_.is_worth_screening(query);
    const bool is_sparing = screens || (exact && context.is_repeated);
    append(std::span(scan.near).first(is_sparing ? worth_pooling(query, scan) : scan.near.size()),
           query, out, context);
    const Violation violation = scan.violation;
    if (screens) screen_.refill(query.x, std::move(scan));
    return violation;
  }

  bool is_screened(View x) override { return !is_large() || screen_.covers(x, 0); }

  void inherit(const Constraints& last) override {
    const auto* linear = dynamic_cast<const LinearConstraints*>(&last);
    if (linear && rows_.a.identity != 0 && linear->rows_.a.identity == rows_.a.identity)
      screen_.inherit(linear->screen_);
  }

  ConstraintsPtr twin() const override {
    auto twin = std::make_shared<LinearConstraints>(rows_);
    twin->original_ = original_;
    twin->inherit(*this);
    return twin;
  }

 private:
  // A smaller matrix stays in the cache.
  bool is_large() const { return rows_.a.entries() > size_t{1} << 18U; }

  RowScan read(const Query& query, Context& context) const {
    if (!context.share_pass || !is_large() || query.rows >= size())
      return scan_rows(rows_, query, context);
    const auto serve = [this](std::span<const SharedPass* const> passes, Context& shared) {
      std::vector<Query> queries;
      for (const SharedPass* pass : passes) queries.push_back(pass->query);
      std::vector<RowScan> scans = scan_rows(rows_, queries, shared);
      for (size_t k = 0; k < scans.size(); ++k)
        *static_cast<RowScan*>(passes[k]->answer) = std::move(scans[k]);
    };
    RowScan scan;
    context.share_pass({original_, query, &scan, serve});
    return scan;
  }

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
    if (context.screens) return context.screens->list_candidates(rows_, query, candidates_);
    candidates_.clear();
    size_t work = 0;
    return screen_.covers(query.x, 0) && !screen_.search(query.x, 0, work, [this](size_t i) {
      candidates_.push_back(i);
      return candidates_.size() > most_visits();
    });
  }

  // The nearest rows went out with the scan that filled the screen, so only violated ones go now.
  Violation separate_candidates(const Query& query, Cuts& out, const Context& context) {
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
      if (slack < 0) chosen.offer(context.screens ? slack / std::sqrt(row_square) : 0, k);
    }
    for (const Ranked& row : chosen.take_sorted())
      rows_.append(candidates_[row.index], candidates_[row.index], false, out);
    return violation;
  }

  StoredRows rows_;
  const void* original_ = this;  // of which it is a twin
  RowScreen screen_;             // of the last complete scan
  std::vector<size_t> candidates_;
};

}  // namespace

ConstraintsPtr make_linear_constraints(Matrix a, Strided lower, Strided upper) {
  return std::make_shared<LinearConstraints>(StoredRows{std::move(a), lower, upper});
}

}  // namespace subgrad
