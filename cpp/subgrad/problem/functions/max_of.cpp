#include "subgrad/problem/functions/max_of.hpp"

#include "subgrad/rows/aggregate.hpp"

namespace subgrad {
namespace {

// In maxima within maxima, id * count + piece would overflow and make different cuts seem the same.
// A hash takes its place then.
std::int64_t id_among(std::int64_t id, std::int64_t piece, std::int64_t count) {
  if (id < std::numeric_limits<std::int64_t>::max() / count) return id * count + piece;
  return static_cast<std::int64_t>(chance_of(id - 1, piece) * 0x1p62);
}

class MaxOf final : public Function {
 public:
  explicit MaxOf(std::vector<FunctionPtr> pieces) : pieces_(std::move(pieces)) {}

  double evaluate(View x, Span g, Context& context) override {
    const Span candidate = scratch(x.size());
    double largest = -kInfinity;
    for (const FunctionPtr& piece : pieces_) {
      context.poll();
      const double value = piece->evaluate(x, candidate, context);
      if (value <= largest) continue;
      largest = value;
      assign(candidate, g);
      payload_ = piece->payload();
    }
    return largest;
  }

  double linearize(const Query& query, Cuts& out, Context& context) override {
    double largest = -kInfinity;
    const auto count = std::ssize(pieces_);
    for (std::int64_t p = 0; p < count; ++p) {
      context.poll();
      const size_t first = out.size();
      largest = std::max(largest, pieces_[p]->linearize(query, out, context));
      for (RowInfo& cut : std::span(out.info).subspan(first)) {
        if (cut.id != kNoId) cut.id = id_among(cut.id, p, count);
      }
    }
    return largest;
  }

  void describe(Cuts& out) const override {
    for (const FunctionPtr& piece : pieces_) piece->describe(out);
  }

  void sample_rows(size_t count, Cuts& out, Context& context) const override {
    for (const FunctionPtr& piece : pieces_) piece->sample_rows(count, out, context);
  }

  PayloadPtr payload() const override { return payload_; }

  Structure structure() const override {
    Structure all = Structure::of_rows(0);
    double error = 0;
    for (const FunctionPtr& piece : pieces_) {
      const Structure part = piece->structure();
      all.include(part);
      error = std::max(error, part.error);
    }
    all.error = error;
    return all;
  }

 private:
  std::vector<FunctionPtr> pieces_;
  PayloadPtr payload_;
};

}  // namespace

FunctionPtr make_max_of(std::vector<FunctionPtr> pieces) {
  return std::make_shared<MaxOf>(std::move(pieces));
}

}  // namespace subgrad
