#include "subgrad/rows/loss_rows.hpp"

namespace subgrad {
namespace {

class StoredLossRows final : public LossRows {
 public:
  explicit StoredLossRows(LossData data)
      : LossRows(data.a.rows, data.a.columns), data_(std::move(data)) {}

  const LossData* stored() const override { return &data_; }

  Aggregate aggregate(const AggregateQuery& query, Context& context) override {
    Aggregate aggregate = aggregate_rows(data_, query, !checked_, context);
    checked_ = checked_ || query.fraction == 1;
    return aggregate;
  }

  DualSums sum_duals(const LossDuals& duals, Context& context) override {
    return sum_under_duals(data_, duals, context);
  }

 private:
  LossData data_;
  bool checked_ = false;  // a pass has found all entries finite
};

}  // namespace

LossRowsPtr make_stored_loss_rows(Matrix a, Strided b, Strided weights, double b_sign,
                                  Strided tilts) {
  return std::make_shared<StoredLossRows>(LossData{std::move(a), b, weights, b_sign, tilts});
}

}  // namespace subgrad
