#include "subgrad/kernels/thread_team.hpp"

#include <algorithm>
#include <system_error>
#include <utility>

#ifdef __linux__
#include <sched.h>
#endif

namespace subgrad {

std::size_t available_processors() {
#ifdef __linux__
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) return CPU_COUNT(&allowed);
#endif
  return std::max(1U, std::thread::hardware_concurrency());
}

ThreadTeam::~ThreadTeam() {
  {
    const std::scoped_lock lock(mutex_);
    closing_ = true;
  }
  wake_.notify_all();
  for (std::thread& thread : threads_) thread.join();
}

std::size_t ThreadTeam::size() {
  if (size_ == 0) {
    size_ = available_processors();
    if (limit_ > 0) size_ = std::min(size_, limit_);
  }
  return size_;
}

void ThreadTeam::run(std::size_t count, const Task& task) {
  if (count <= 1 || size() == 1) {
    for (std::size_t i = 0; i < count; ++i) task(i, 0);
    return;
  }
  start_threads();
  std::unique_lock lock(mutex_);
  task_ = &task;
  count_ = count;
  next_ = 0;
  ++round_;
  lock.unlock();
  wake_.notify_all();
  take_tasks(0);
  lock.lock();
  idle_.wait(lock, [this] { return busy_ == 0; });
  task_ = nullptr;
  if (error_) std::rethrow_exception(std::exchange(error_, nullptr));
}

void ThreadTeam::start_threads() {
  try {
    while (threads_.size() + 1 < size_) {
      threads_.emplace_back(&ThreadTeam::serve, this, threads_.size() + 1);
    }
  } catch (const std::system_error&) {
    size_ = threads_.size() + 1;  // The system has no more threads to give: do with these.
  }
}

void ThreadTeam::serve(std::size_t worker) {
  std::size_t seen = 0;
  std::unique_lock lock(mutex_);
  while (true) {
    wake_.wait(lock, [&] { return closing_ || (task_ && round_ != seen); });
    if (closing_) return;
    seen = round_;
    ++busy_;
    lock.unlock();
    take_tasks(worker);
    lock.lock();
    if (--busy_ == 0) idle_.notify_one();
  }
}

void ThreadTeam::take_tasks(std::size_t worker) {
  for (std::size_t i = next_++; i < count_; i = next_++) {
    try {
      (*task_)(i, worker);
    } catch (...) {
      next_ = count_;
      const std::scoped_lock lock(mutex_);
      if (!error_ || i < failed_task_) {
        error_ = std::current_exception();
        failed_task_ = i;
      }
    }
  }
}

}  // namespace subgrad
