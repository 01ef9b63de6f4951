// The rows of a loss, and the passes that can be made over them.
#pragma once

#include <memory>

#include "subgrad/rows/aggregate.hpp"
#include "subgrad/rows/loss_duals.hpp"

namespace subgrad {

// They are in memory or on disk, or with other processes.
class LossRows {
 public:
  LossRows(size_t rows, size_t columns) : rows_(rows), columns_(columns) {}
  virtual ~LossRows() = default;
  LossRows(const LossRows&) = delete;
  LossRows& operator=(const LossRows&) = delete;

  size_t rows() const { return rows_; }
  size_t columns() const { return columns_; }
  // Null where they are with other processes.
  virtual const LossData* stored() const { return nullptr; }

  virtual Aggregate aggregate(const AggregateQuery& query, Context& context) = 0;
  virtual DualSums sum_duals(const LossDuals& duals, Context& context) = 0;

 private:
  size_t rows_;
  size_t columns_;
};

using LossRowsPtr = std::shared_ptr<LossRows>;

LossRowsPtr make_stored_loss_rows(Matrix a, Strided b, Strided weights, double b_sign = -1,
                                  Strided tilts = repeated(kZero));

}  // namespace subgrad
