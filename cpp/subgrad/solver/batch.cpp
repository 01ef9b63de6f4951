#include "subgrad/solver/batch.hpp"

#include <algorithm>
#include <chrono>

namespace subgrad {

Batch::Batch(size_t members, size_t threads)
    : context_(threads), members_(members), free_turns_(context_.team.size()) {}

Result Batch::solve(const Problem& problem, Settings settings,
                    const std::function<void(Run&)>& method) {
  const auto asked = std::chrono::steady_clock::now();
  std::unique_lock lock(mutex_);
  take_turn(lock);
  lock.unlock();
  const auto give_back = [](Batch* batch) {
    const std::scoped_lock held(batch->mutex_);
    batch->give_turn_back();
  };
  const std::unique_ptr<Batch, decltype(give_back)> turn(this, give_back);

  settings.time_limit -=
      std::chrono::duration<double>(std::chrono::steady_clock::now() - asked).count();
  settings.threads = 1;
  settings.heartbeat = [this](const Progress&) {
    if (is_stopped_) throw Halt{Status::kInterrupted};
  };
  Run run(problem, settings);
  run.context().share_pass = [&](const SharedPass& pass) { wait_for_pass(pass, run.context()); };
  return run.execute(method);
}

void Batch::leave() {
  const std::scoped_lock lock(mutex_);
  --members_;
  all_wait_.notify_one();
}

void Batch::take_turn(std::unique_lock<std::mutex>& lock) {
  turn_is_free_.wait(lock, [this] { return free_turns_ > 0; });
  --free_turns_;
}

void Batch::give_turn_back() {
  ++free_turns_;
  turn_is_free_.notify_one();
}

void Batch::wait_for_pass(const SharedPass& pass, Context& context) {
  Request request{pass, context};
  std::unique_lock lock(mutex_);
  waiting_.push_back(&request);
  give_turn_back();
  if (waiting_.size() == members_) all_wait_.notify_one();
  answered_.wait(lock, [&] { return request.is_answered || is_stopped_; });
  std::erase(waiting_, &request);
  take_turn(lock);
  if (!request.is_answered) throw Halt{Status::kInterrupted};
  if (request.halt) throw Halt{*request.halt};
}

// Samples go first, so that those who lag behind catch up before a complete pass.
std::vector<Batch::Request*> Batch::next_group() const {
  const auto fraction = [](const Request* request) { return request->pass.query.fraction; };
  const SharedPass& first = (*std::ranges::min_element(waiting_, {}, fraction))->pass;
  std::vector<Request*> group = waiting_;
  std::erase_if(group, [&](const Request* request) {
    const SharedPass& pass = request->pass;
    return pass.rows != first.rows || pass.query.fraction != first.query.fraction ||
           pass.query.recession != first.query.recession;
  });
  return group;
}

bool Batch::serve(const std::function<void()>& poll) {
  constexpr std::chrono::milliseconds kMoment(50);
  std::unique_lock lock(mutex_);
  if (!all_wait_.wait_for(lock, kMoment, [this] { return waiting_.size() == members_; }))
    return true;
  if (members_ == 0) return false;

  const std::vector<Request*> group = next_group();
  std::vector<const SharedPass*> passes;
  passes.reserve(group.size());
  for (const Request* request : group) passes.push_back(&request->pass);
  // The members' threads all wait, so their runs can be asked for the time limit from here.
  context_.poll = [&] {
    poll();
    group[0]->context.poll();
  };
  context_.is_repeated = group[0]->context.is_repeated;
  context_.rows_passed = 0;
  std::optional<Status> halt;
  try {
    passes[0]->serve(passes, context_);
  } catch (const Halt& reason) {
    if (reason.status == Status::kInterrupted) throw;
    halt = reason.status;
  }
  for (Request* request : group) {
    request->context.rows_passed += context_.rows_passed;
    request->is_answered = true;
    request->halt = halt;
    std::erase(waiting_, request);
  }
  answered_.notify_all();
  return true;
}

void Batch::stop() {
  const std::scoped_lock lock(mutex_);
  is_stopped_ = true;
  answered_.notify_all();
}

}  // namespace subgrad
