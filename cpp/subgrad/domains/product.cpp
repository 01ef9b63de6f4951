#include "subgrad/domains/product.hpp"

namespace subgrad {
namespace {

// One domain and its place in the product's vectors.
struct Factor {
  DomainPtr domain;
  size_t offset;

  const Domain* operator->() const { return domain.get(); }
  template <class Entry>
  std::span<Entry> of(std::span<Entry> whole) const {
    return whole.subspan(offset, domain->size());
  }
  template <class Entry>
  BasicPoint<Entry> of(BasicPoint<Entry> whole) const {
    return whole.part(offset, domain->size());
  }
};

class Product final : public Domain {
 public:
  Product(size_t size, std::vector<Factor> factors) : Domain(size), factors_(std::move(factors)) {}

  Phi step(PointView from, View g, double lambda, PointSpan to) const override {
    Phi total;
    for (const Factor& f : factors_) {
      const Phi phi = f->step(f.of(from), f.of(g), lambda, f.of(to));
      total = {total.value + phi.value, total.slope + phi.slope, total.curvature + phi.curvature};
    }
    return total;
  }
  void composite_step(PointView from, View g, SimpleTerm term, PointSpan to) const override {
    for (const Factor& f : factors_) f->composite_step(f.of(from), f.of(g), term, f.of(to));
  }
  double slope_limit(View x, View g) const override {
    return sum([&](const Factor& f) { return f->slope_limit(f.of(x), f.of(g)); });
  }
  double distance(PointView from, PointView to) const override {
    return sum([&](const Factor& f) { return f->distance(f.of(from), f.of(to)); });
  }
  double dual_norm(View g) const override {
    return std::sqrt(sum([&](const Factor& f) { return square(f->dual_norm(f.of(g))); }));
  }
  double farthest(PointView from) const override {
    return sum([&](const Factor& f) { return f->farthest(f.of(from)); });
  }
  double diameter() const override {
    return sum([](const Factor& f) { return f->diameter(); });
  }
  void restart(PointSpan point) const override {
    for (const Factor& f : factors_) f->restart(f.of(point));
  }
  // The factors that keep their geometry set the unit for the others.
  DomainPtr with_metric(View diagonal) const override {
    Vector kept;
    for (const Factor& f : factors_) {
      if (!f->with_metric(f.of(diagonal))) kept.push_back(max_abs(f.of(diagonal)));
    }
    Vector relative(diagonal.begin(), diagonal.end());
    rescale(relative, 1 / median(kept, 1));
    std::vector<Factor> factors = factors_;
    for (Factor& f : factors) {
      if (DomainPtr changed = f->with_metric(f.of(View(relative)))) f.domain = std::move(changed);
    }
    return std::make_shared<Product>(size(), std::move(factors));
  }
  double step_cap() const override {
    double least = kInfinity;
    for (const Factor& f : factors_) least = std::min(least, f->step_cap());
    return least;
  }
  bool expand(PointView from, PointView at, View pull, size_t offset,
              Expansion& out) const override {
    return std::ranges::all_of(factors_, [&](const Factor& f) {
      return f->expand(f.of(from), f.of(at), f.of(pull), offset + f.offset, out);
    });
  }
  void shift(PointSpan point, View move) const override {
    for (const Factor& f : factors_) f->shift(f.of(point), f.of(move));
  }

  Descent descend(PointView from, View g, double lambda, PointSpan scratch) const override {
    Descent total;
    for (const Factor& f : factors_) {
      const Descent part = f->descend(f.of(from), f.of(g), lambda, f.of(scratch));
      total = {total.fall + part.fall, total.cost + part.cost};
    }
    return total;
  }
  bool has_frame() const override {
    return std::ranges::any_of(factors_, [](const Factor& f) { return f->has_frame(); });
  }
  void frame_move(Span move) const override {
    for (const Factor& f : factors_) f->frame_move(f.of(move));
  }
  void frame_slope(Span g) const override {
    for (const Factor& f : factors_) f->frame_slope(f.of(g));
  }
  void room(View x, Span out) const override {
    for (const Factor& f : factors_) f->room(f.of(x), f.of(out));
  }
  void intervals(Span lower, Span upper) const override {
    for (const Factor& f : factors_) f->intervals(f.of(lower), f.of(upper));
  }

  void project(Span x) const override {
    for (const Factor& f : factors_) f->project(f.of(x));
  }
  void take_logs(PointSpan point) const override {
    for (const Factor& f : factors_) f->take_logs(f.of(point));
  }
  void enter(PointSpan point) const override {
    for (const Factor& f : factors_) f->enter(f.of(point));
  }
  void default_start(Span x) const override {
    for (const Factor& f : factors_) f->default_start(f.of(x));
  }

  bool bounded() const override {
    return std::ranges::all_of(factors_, [](const Factor& f) { return f->bounded(); });
  }
  LinearMinimum linear_minimum(View g, View center, double radius) const override {
    LinearMinimum total;
    for (const Factor& f : factors_) {
      const LinearMinimum part = f->linear_minimum(f.of(g), f.of(center), radius);
      total = {total.value + part.value, total.free_square + part.free_square};
    }
    return total;
  }
  void bounds(Span lower, Span upper) const override {
    for (const Factor& f : factors_) f->bounds(f.of(lower), f.of(upper));
  }
  void supporting_rows(View x, const RowSink& sink) const override {
    for (const Factor& f : factors_) {
      f->supporting_rows(f.of(x), [&](size_t offset, View normal, double lower, double upper) {
        sink(f.offset + offset, normal, lower, upper);
      });
    }
  }
  bool polyhedral() const override {
    return std::ranges::all_of(factors_, [](const Factor& f) { return f->polyhedral(); });
  }
  void bound_multipliers(View g, Span out) const override {
    for (const Factor& f : factors_) f->bound_multipliers(f.of(g), f.of(out));
  }

 private:
  template <class Measure>
  double sum(const Measure& measure) const {
    double total = 0;
    for (const Factor& factor : factors_) total += measure(factor);
    return total;
  }

  std::vector<Factor> factors_;
};

}  // namespace

DomainPtr make_product(const std::vector<DomainPtr>& factors) {
  std::vector<Factor> placed;
  size_t size = 0;
  for (const DomainPtr& domain : factors) {
    placed.push_back({domain, size});
    size += domain->size();
  }
  return std::make_shared<Product>(size, std::move(placed));
}

}  // namespace subgrad
