// A method that visits very many nearby points may know which stored rows need not be read.
#pragma once

#include "subgrad/rows/row_scan.hpp"

namespace subgrad {

class Screens {
 public:
  Screens() = default;
  virtual ~Screens() = default;
  Screens(const Screens&) = delete;
  Screens& operator=(const Screens&) = delete;

  // Lists the rows that query.x may violate. Returns false if the caller should read them all.
  virtual bool list_candidates(const StoredRows& rows, const Query& query,
                               std::vector<size_t>& candidates) = 0;

  // The highest pieces of a maximum, as `read_all` would give them. Piece 2i is <a_i, x> + b_i, or
  // if `absolute`, <a_i, x> - b_i and piece 2i + 1 its negative.
  virtual std::vector<Ranked> highest(const Matrix& a, Strided b, bool absolute, const Query& query,
                                      const std::function<std::vector<Ranked>()>& read_all) = 0;
};

}  // namespace subgrad
