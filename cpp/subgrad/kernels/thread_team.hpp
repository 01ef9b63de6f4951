// The threads of one solve. They end with it, so a forked child or a nested solve inherits nothing.
#pragma once

#include <atomic>
#include <condition_variable>
#include <cstddef>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace subgrad {

// The number of processors that this thread may run on.
std::size_t available_processors();

class ThreadTeam {
 public:
  using Task = std::function<void(std::size_t task, std::size_t worker)>;

  // At most `limit` threads, the caller's included, and never more than there are processors.
  // 0 means no limit. Threads start when they are first needed.
  explicit ThreadTeam(std::size_t limit) : limit_(limit) {}
  ~ThreadTeam();
  ThreadTeam(const ThreadTeam&) = delete;
  ThreadTeam& operator=(const ThreadTeam&) = delete;

  // An upper limit on the `worker` that a task sees.
  std::size_t size();

  // Runs tasks 0 to count - 1; the calling thread is worker 0. If tasks throw, it rethrows the
  // exception of the lowest, so that errors do not depend on the number of threads.
  void run(std::size_t count, const Task& task);

 private:
  void start_threads();
  void serve(std::size_t worker);
  void take_tasks(std::size_t worker);

  std::size_t limit_;
  std::size_t size_ = 0;
  std::vector<std::thread> threads_;
  std::mutex mutex_;
  std::condition_variable wake_;
  std::condition_variable idle_;
  const Task* task_ = nullptr;
  std::size_t count_ = 0;
  std::atomic<std::size_t> next_ = 0;
  std::size_t round_ = 0;
  std::size_t busy_ = 0;
  bool closing_ = false;
  std::exception_ptr error_;
  std::size_t failed_task_ = 0;
};

}  // namespace subgrad
