// A screen that follows a method's iterates. They scatter about a slowly moving center, so their
// mean is the best reference, and the screen moves there when that is likely to pay.
//
// It has two levels. The outer one is filled by a pass, and so moves seldom. The inner one is
// filled from the outer with the few rows near the latest iterates, and keeps up with them.
#pragma once

#include "subgrad/rows/row_screen.hpp"

namespace subgrad {

class MovingScreen {
 public:
  enum class Result : std::uint8_t {
    kStopped,     // by `visit`
    kComplete,    // no other row is violated so
    kUnscreened,  // the caller must read all rows, and report that to `note_rows_read`
  };

  // Lengths are in the frame of the domain, if one is given.
  explicit MovingScreen(const StoredRows& rows, const Domain* frame = nullptr)
      : rows_(rows), frame_(frame), outer_{{rows, frame}}, inner_{{rows, frame}} {}

  // Takes note of an iterate. Returns whether the caller should `move` the screen.
  bool follow(View x);
  // Reads all rows, and widens their bounds by `allowance` for the searches that follow.
  void move(double allowance, Context& context);

  bool filled() const { return outer_.filled; }
  double allowance() const { return allowance_; }
  double longest_row() const { return longest_; }

  // As RowScreen::search.
  Result search(View x, double margin, Context& context,
                const std::function<bool(size_t row)>& visit);
  // Whether `visit` has seen every row that x may violate. It leaves later searches as they would
  // have been, so that watching a run does not change it.
  bool peek(View x, const std::function<bool(size_t row)>& visit);
  void note_rows_read(size_t count);

 private:
  struct Level {
    RowScreen screen;
    bool filled = false;
    bool missed = false;  // a point that it did not cover, since the last check
    size_t work = 0;      // since the last check
    size_t cost = 0;      // of filling it
    size_t prepared = 0;  // the most rows that one search has read
    // The mean of the iterates since it was filled, with more weight on the later ones.
    Vector center{};
    double count = 0;

    void note(View x);
    bool search(View x, double margin, size_t& read, const std::function<bool(size_t)>& visit);
    bool should_move(double scatter);
    void fill(RowScan scan, double allowance, size_t spent);
  };

  size_t most_visits() const;
  void move_inner(double margin, Context& context);
  double distance_of(size_t i, double product, double row_square) const;
  void measure_lengths(Context& context);

  const StoredRows& rows_;
  const Domain* frame_;
  Level outer_;
  Level inner_;
  double scatter_ = 0;  // the iterates' mean square distance from the inner center
  Vector lengths_;      // of the rows, if there is a frame
  double longest_ = 0;
  double allowance_ = 0;
};

}  // namespace subgrad
