// Reads a program's stored rows into the pool: samples that grow, and then complete passes.
#pragma once

#include "subgrad/master/master.hpp"
#include "subgrad/run/run.hpp"

namespace subgrad {

class RowReader {
 public:
  struct Reading {
    Residuals residuals;    // without the losses
    Vector heights;         // of the terms
    bool is_sample;         // so the next reading is a larger one
    bool complete;          // the residuals are those of all constraints
    size_t first_new;       // in the pool
    bool cuts_off = false;  // set by the caller, from cuts_off()
  };

  RowReader(Run& run, Master& master);

  // For another solve, from a pool that is likely to have the rows that matter.
  void resume(const Run& run);
  // Takes the rows of a warm start's multipliers.
  void read_active(Run& run);

  // At a rough point only the few nearest rows are worth keeping.
  Reading read(Run& run, View x, bool rough = false);
  // Beside a far larger pool, all rows cost less than a second solve would.
  void read_all_if_few(Run& run);
  // Whether the reading's new rows are violated at the lifted point by more than rounding.
  bool cuts_off(const Reading& reading, View lifted) const;
  // Whether `work` is at least `passes` times that of the next reading.
  bool is_cheap(double work, double passes) const;

  double pass_work() const;

  bool has_rows() const { return stored_rows_ > 0; }

  // From now on in this solve, a sparse block gives only the most violated row of each variable.
  void read_by_variable() {
    is_by_variable_ = true;
    fraction_ = 1;
  }
  bool is_grid() const { return is_grid_; }
  bool has_read() const { return has_read_; }

  // The objective at x without its losses, as far as the pool knows it.
  double pool_value(View x, Context& context);

 private:
  Reading ask(Run& run, const Query& query, Cuts& out);
  Query even_query(View x) const;
  void begin(const Run& run);
  bool is_screened(const Run& run, View x) const;

  Master& master_;
  size_t stored_rows_ = 0;
  double fraction_ = 1;
  bool has_read_ = false;
  bool is_grid_ = false;  // neighbouring rows are nearly the same row
  bool is_by_variable_ = false;
  bool is_warm_;
  Vector g_;
};

}  // namespace subgrad
