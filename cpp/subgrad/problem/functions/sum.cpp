#include "subgrad/problem/functions/sum.hpp"

namespace subgrad {
namespace {

// The cuts of a sum are the pieces of one max-type term, each plus the tangent of all other terms.
class Sum final : public Function {
 public:
  explicit Sum(std::vector<FunctionPtr> terms) : terms_(std::move(terms)) {
    size_t affine = 0;
    for (size_t k = 0; k < terms_.size(); ++k) {
      const Structure term = terms_[k]->structure();
      if (term.affine) ++affine;
      if (term.conic && !term.affine) piecewise_ = k;
    }
    others_are_affine_ = piecewise_ != kAll && affine + 1 == terms_.size();
  }

  double evaluate(View x, Span g, Context& context) override {
    const Span part = scratch(x.size());
    set_all(g, 0);
    double value = 0;
    PayloadMixer payloads(terms_.size());
    for (size_t k = 0; k < terms_.size() && std::isfinite(value); ++k) {
      context.poll();
      value += terms_[k]->evaluate(x, part, context);
      axpy(1, part, g);
      payloads.add(k, terms_[k]->payload());
    }
    payload_ = payloads.take();
    return value;
  }

  double linearize(const Query& query, Cuts& out, Context& context) override {
    Tangent rest{Vector(query.x.size()), 0, 0, PayloadMixer(terms_.size())};
    double value = 0;
    for (size_t k = 0; k < terms_.size() && std::isfinite(value); ++k) {
      if (k != piecewise_) value += add_tangent(k, query, rest, out, context);
    }
    pieces_.clear();
    if (piecewise_ == kAll) pieces_.add({}, {.upper = 0});
    if (piecewise_ != kAll && std::isfinite(value))
      value += terms_[piecewise_]->linearize(query, pieces_, context);
    if (!std::isfinite(value)) return kInfinity;
    const PayloadPtr payload = rest.payloads.take();
    for (size_t i = 0; i < pieces_.size(); ++i) {
      RowInfo& cut = add_piece(pieces_.rows[i], pieces_.info[i], rest, out);
      cut.payload = payload;
      if (!others_are_affine_) cut.id = kNoId;
    }
    return value;
  }

  void describe(Cuts& out) const override {
    if (!others_are_affine_) return;
    const Structure affine = terms_[1 - piecewise_]->structure();
    const Tangent rest{
        {affine.slope.begin(), affine.slope.end()}, -affine.offset, 0, PayloadMixer(0)};
    Cuts cones;
    terms_[piecewise_]->describe(cones);
    for (const Block& cone : cones.cones) {
      const size_t first = out.size();
      add_piece(cones.rows[cone.first], cones.info[cone.first], rest, out);
      for (size_t i = cone.first + 1; i < cone.end(); ++i) out.add(cones.rows[i], cones.info[i]);
      out.close_cone(first);
    }
  }

  void sample_rows(size_t count, Cuts& out, Context& context) const override {
    for (const FunctionPtr& term : terms_) term->sample_rows(count, out, context);
  }

  std::span<const FunctionPtr> summands() const override { return terms_; }
  PayloadPtr payload() const override { return payload_; }

  Structure structure() const override {
    Structure all = Structure::of_rows(0);
    for (const FunctionPtr& term : terms_) {
      const Structure part = term->structure();
      all.include(part);
      if (part.hessian) all.concavity = part.concavity;
    }
    all.polyhedral = all.polyhedral && others_are_affine_;
    all.conic = all.conic && others_are_affine_;
    return all;
  }

 private:
  struct Tangent {
    Vector slope;
    double upper;
    double magnitude;
    PayloadMixer payloads;
  };

  // Adds the term's highest cut. The equations of a recession query, such as a quadratic's
  // Pd = 0, go to `out` as they are.
  double add_tangent(size_t k, const Query& query, Tangent& sum, Cuts& out, Context& context) {
    context.poll();
    pieces_.clear();
    const double value =
        terms_[k]->linearize({.x = query.x, .recession = query.recession}, pieces_, context);
    size_t highest = kAll;
    for (size_t i = 0; i < pieces_.size(); ++i) {
      if (pieces_.info[i].lower == pieces_.info[i].upper) {
        out.add(pieces_.rows[i], pieces_.info[i]);
      } else if (highest == kAll || pieces_.height(i, query.x) > pieces_.height(highest, query.x)) {
        highest = i;
      }
    }
    if (highest == kAll) return value;
    const RowInfo& cut = pieces_.info[highest];
    axpy(1, pieces_.rows[highest], sum.slope);
    sum.upper += cut.upper;
    sum.magnitude += std::max(cut.magnitude, abs_dot(pieces_.rows[highest], query.x));
    sum.payloads.add(k, cut.payload);
    return value;
  }

  static RowInfo& add_piece(Row row, RowInfo cut, const Tangent& rest, Cuts& out) {
    const Span entries = out.rows.add_dense(rest.slope.size());
    assign(rest.slope, entries);
    axpy(1, row, entries);
    cut.upper += rest.upper;
    cut.magnitude += rest.magnitude;
    return out.info.emplace_back(std::move(cut));
  }

  std::vector<FunctionPtr> terms_;
  size_t piecewise_ = kAll;  // the term that keeps its pieces
  bool others_are_affine_ = false;
  Cuts pieces_;
  PayloadPtr payload_;
};

}  // namespace

FunctionPtr make_sum(std::vector<FunctionPtr> terms) {
  return std::make_shared<Sum>(std::move(terms));
}

}  // namespace subgrad
