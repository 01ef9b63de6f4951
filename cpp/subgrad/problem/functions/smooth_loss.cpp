#include "subgrad/problem/functions/smooth_loss.hpp"

#include <stdexcept>

namespace subgrad {
namespace {

// Within this of the largest residual, a shift keeps the sums and their squares in range.
constexpr double kMostShiftError = 100;

// The slopes far out, which LossFunction takes for a ray. Infinite ones ask that it moves no row.
DualBounds slopes_far_out(const SmoothLoss& loss) {
  if (loss.curve == CurveKind::kExponential) return {-kInfinity, kInfinity};  // it may have tilts
  const Curve::Shape& shape = Curve::of(loss.curve).shape();
  return {shape.lowest, shape.highest};
}

class SmoothLossFunction final : public LossFunction {
 public:
  explicit SmoothLossFunction(SmoothLoss loss)
      : LossFunction({loss.rows, slopes_far_out(loss), loss.factor}), smooth_(std::move(loss)) {}

  Structure structure() const override {
    Structure structure = LossFunction::structure();
    structure.loss = nullptr;
    structure.smooth = &smooth_;
    return structure;
  }

 private:
  double tangent(const AggregateQuery& query, Span g, Context& context) override {
    if (query.recession) return LossFunction::tangent(query, g, context);
    const SmoothLoss::Reading reading = smooth_.read({.x = query.x}, context);
    assign(reading.aggregate.slope, g);
    rescale(g, reading.scale);
    set_terms(reading.terms);
    set_duals({.x = query.x, .shift = reading.shift, .curve = smooth_.curve}, reading.scale);
    return reading.value;
  }

  SmoothLoss smooth_;
};

}  // namespace

bool SmoothLoss::is_entropy_of_x() const {
  const LossData* data = rows->stored();
  if (curve != CurveKind::kEntropy || !data || rows->rows() != rows->columns() ||
      data->a.entries() != rows->rows())
    return false;
  for (size_t j = 0; j < rows->rows(); ++j) {
    if (data->a.at(j, j) != 1 || data->b[j] != 0 || data->weights[j] != 1) return false;
  }
  return true;
}

SmoothLoss::Reading SmoothLoss::read(AggregateQuery query, Context& context) const {
  query.curve = curve;
  Reading reading{rows->aggregate(query, context)};
  const Aggregate& sums = reading.aggregate;
  if (takes_log && std::isfinite(sums.most) && std::abs(sums.most) > kMostShiftError) {
    query.shift += sums.most;
    reading.aggregate = rows->aggregate(query, context);
  }
  if (takes_log && query.fraction == 1 && sums.weight_read == 0)
    throw std::invalid_argument("the weights of a LogSumExp are all zero");
  const double to_all_rows = static_cast<double>(rows->rows()) / sums.rows_read;
  reading.shift = query.shift;
  reading.scale = factor * (takes_log ? 1 / sums.value : to_all_rows);
  const double value = takes_log ? factor * (query.shift + std::log(to_all_rows * sums.value))
                                 : reading.scale * sums.value;
  reading.terms = reading.scale * std::sqrt(sums.term_squares) + std::abs(value);
  // Methods square the slopes.
  if (std::isfinite(reading.terms + square(reading.scale * max_abs(sums.slope))))
    reading.value = value;
  return reading;
}

// For duals y that add up to s, ln(sum of w e^r) >= (<y, r> - sum of y ln(y / w)) / s + ln s.
double SmoothLoss::finish(DualSums& sums) const {
  if (!takes_log) return factor;
  const double gain = sums.mass * (std::log(sums.mass) - 1);
  sums.constant += gain;
  sums.constant_size += std::abs(gain);
  return factor / sums.mass;
}

FunctionPtr make_smooth_loss(SmoothLoss loss) {
  return std::make_shared<SmoothLossFunction>(std::move(loss));
}

}  // namespace subgrad
