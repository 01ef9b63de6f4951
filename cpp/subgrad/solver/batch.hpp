// Lets several solves over the same rows share each pass. Each member has a thread of its own and
// solves as if alone, until it needs a pass. Once all wait, the caller's thread reads the rows for
// them together. What a member gets does not depend on the others, nor on the number of threads.
#pragma once

#include <atomic>
#include <condition_variable>
#include <mutex>

#include "subgrad/run/run.hpp"

namespace subgrad {

class Batch {
 public:
  // At most `threads` of the members compute at a time; 0 is for as many as there are processors.
  Batch(size_t members, size_t threads);

  // On a member's thread: any number of solves, and then `leave`.
  Result solve(const Problem& problem, Settings settings, const std::function<void(Run&)>& method);
  void leave();

  // On the caller's thread: waits a moment, and makes a pass if one is due. Returns false once all
  // members have left. After an exception the batch must be stopped.
  bool serve(const std::function<void()>& poll);
  // Interrupts all members.
  void stop();

 private:
  struct Request {
    const SharedPass& pass;
    Context& context;
    bool is_answered = false;
    std::optional<Status> halt{};
  };

  void wait_for_pass(const SharedPass& pass, Context& context);
  void take_turn(std::unique_lock<std::mutex>& lock);
  void give_turn_back();
  std::vector<Request*> next_group() const;

  Context context_;
  std::mutex mutex_;
  std::condition_variable all_wait_;
  std::condition_variable answered_;
  std::condition_variable turn_is_free_;
  size_t members_;
  size_t free_turns_;
  std::vector<Request*> waiting_;
  std::atomic<bool> is_stopped_ = false;
};

}  // namespace subgrad
