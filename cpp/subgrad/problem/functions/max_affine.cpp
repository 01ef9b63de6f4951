#include "subgrad/problem/functions/max_affine.hpp"

#include "subgrad/rows/pass.hpp"
#include "subgrad/rows/screens.hpp"
#include "subgrad/rows/selection.hpp"

namespace subgrad {
namespace {

// Piece 2i is <a_i, x> + sign * b_i, and piece 2i + 1, if there is one, is its negative.
class MaxAffine final : public Function {
 public:
  MaxAffine(Matrix a, Strided b, bool absolute)
      : a_(std::move(a)), b_(b), sign_(absolute ? -1 : 1), absolute_(absolute) {}

  double evaluate(View x, Span g, Context& context) override {
    const std::vector<Ranked> top = highest_nearby({.x = x}, context);
    if (top.empty()) return kInfinity;
    const double direction = top[0].index % 2 == 0 ? 1 : -1;
    set_all(g, 0);
    a_.add_transposed(top[0].index / 2, {&direction, 1}, g);
    return -top[0].key;
  }

  double linearize(const Query& query, Cuts& out, Context& context) override {
    const std::vector<Ranked> top =
        query.is_iterate ? highest_nearby(query, context) : highest(query, context);
    out.reserve_more(top.size(), a_.row_length());
    for (const Ranked& piece : top) {
      const size_t i = piece.index / 2;
      const double direction = piece.index % 2 == 0 ? 1 : -1;
      a_.append_compact_row(i, out.rows);
      if (direction < 0) rescale(out.rows.values(out.size()), -1);
      out.info.push_back({.upper = query.recession ? 0 : -direction * sign_ * b_[i],
                          .id = static_cast<std::int64_t>(piece.index)});
      if (out.size() % kTileRows == 0) context.poll();
    }
    return top.empty() ? kInfinity : -top[0].key;
  }

  Structure structure() const override { return Structure::of_rows(a_.rows); }

 private:
  // The highest pieces, keyed by minus their value. Empty only if all of them overflow.
  std::vector<Ranked> highest(const Query& query, Context& context) {
    const Pass pass{a_, !checked_, query.rows >= a_.rows ? 1 : query.fraction};
    const Strided b = query.recession ? repeated(kZero) : b_;
    std::vector<Selection> found(pass.workers(context), Selection(std::max<size_t>(query.rows, 1)));
    pass.run(query.x, context, [&](const Tile& tile) {
      Selection& mine = found[tile.worker];
      if (query.only_peaks) {
        offer_peaks(tile, b, mine);
        return;
      }
      for (size_t k = 0; k < tile.products.size(); ++k) {
        const size_t i = tile.first + k;
        const double value = tile.products[k] + sign_ * b[i];
        mine.offer(-value, 2 * i);
        if (absolute_) mine.offer(value, 2 * i + 1);
      }
    });
    checked_ = checked_ || pass.fraction == 1;
    for (size_t worker = 1; worker < found.size(); ++worker) found[0].merge(found[worker]);
    return found[0].take_sorted();
  }

  void offer_peaks(const Tile& tile, Strided b, Selection& found) const {
    const Span keys = tile.products;
    for (size_t k = 0; k < keys.size(); ++k) keys[k] += sign_ * b[tile.first + k];
    for (size_t side = 0; side < (absolute_ ? 2U : 1U); ++side) {
      rescale(keys, -1);
      for (size_t k = 0; k < keys.size(); ++k) {
        if (is_local_minimum(keys, k)) found.offer(keys[k], 2 * (tile.first + k) + side);
      }
    }
  }

  // The same, at one of many nearby points.
  std::vector<Ranked> highest_nearby(const Query& query, Context& context) {
    const auto read_all = [&] { return highest(query, context); };
    return context.screens ? context.screens->highest(a_, b_, absolute_, query, std::cref(read_all))
                           : read_all();
  }

  Matrix a_;
  Strided b_;
  double sign_;
  bool absolute_;

  bool checked_ = false;  // a pass has found all entries finite
};

}  // namespace

FunctionPtr make_max_affine(Matrix a, Strided b) {
  return std::make_shared<MaxAffine>(std::move(a), b, false);
}

FunctionPtr make_max_norm(Matrix a, Strided b) {
  return std::make_shared<MaxAffine>(std::move(a), b, true);
}

}  // namespace subgrad
