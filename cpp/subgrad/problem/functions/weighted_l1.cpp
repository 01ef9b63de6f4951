#include "subgrad/problem/functions/weighted_l1.hpp"

#include "subgrad/problem/functions/loss.hpp"

namespace subgrad {
namespace {

// The rows of the identity that have a weight. The loss only views them.
struct UnitRows {
  Vector weights;
  Vector ones;
  std::vector<std::int64_t> starts{0};
  std::vector<std::int64_t> columns;
  LossRowsPtr rows;
};

LossRowsPtr unit_rows(View weights) {
  const auto own = std::make_shared<UnitRows>();
  for (size_t j = 0; j < weights.size(); ++j) {
    if (weights[j] == 0) continue;
    own->weights.push_back(weights[j]);
    own->columns.push_back(static_cast<std::int64_t>(j));
    own->starts.push_back(std::ssize(own->columns));
  }
  own->ones.assign(own->columns.size(), 1);
  const Matrix matrix{.rows = own->columns.size(),
                      .columns = weights.size(),
                      .layout = Matrix::Layout::kSparseRows,
                      .values = own->ones.data(),
                      .starts = own->starts.data(),
                      .indices = own->columns.data(),
                      .wide_indices = true};
  own->rows = make_stored_loss_rows(matrix, repeated(kZero), {own->weights.data()});
  return {own, own->rows.get()};
}

class WeightedL1 final : public LossFunction {
 public:
  explicit WeightedL1(Vector weights)
      : LossFunction({unit_rows(weights), {-1, 1}}), weights_(std::move(weights)) {}

  Structure structure() const override {
    Structure structure = LossFunction::structure();
    structure.l1 = weights_;
    return structure;
  }

 private:
  Vector weights_;
};

}  // namespace

FunctionPtr make_weighted_l1(Vector weights) {
  return std::make_shared<WeightedL1>(std::move(weights));
}

}  // namespace subgrad
