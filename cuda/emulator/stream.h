// A stream: work that is put off for as long as CUDA allows.
#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <memory>
#include <mutex>
#include <vector>

namespace cuemu {

struct Device;

// Stream starts its work only when the host waits, so a program that forgets a wait fails every time.
class Stream {
 public:
  using Work = std::function<void()>;

  static std::shared_ptr<Stream> open(Device& device);
  explicit Stream(Device& device) : device(device) {}

  void add(Work work);
  // A collective starts at once, with all before it, since its peers may be the ones who wait.
  void addCollective(Work work);
  void addUpload(const char* source, size_t size, Work work);
  // The destination holds poison until the work has run.
  void addDownload(char* destination, size_t size, Work work);

  // wait and poll are the host's waits. poll tells whether all work is done.
  void wait();
  bool poll();
  // finish is the wait that other calls imply, and is not counted.
  void finish();
  void close();

  Device& device;

 private:
  using Lock = std::unique_lock<std::mutex>;

  void countWait();
  void push(Work work);
  void runReleased(Lock& lock);
  void serve();

  std::mutex mutex_;
  std::condition_variable wanted_, idle_;
  std::deque<Work> queue_;
  // Positions in the sequence of all the stream's work.
  uint64_t added_ = 0, awaited_ = 0, released_ = 0, done_ = 0, lastCollective_ = 0;
  bool running_ = false, closed_ = false;
  // The host ranges that unfinished uploads may read.
  std::vector<std::pair<const char*, const char*>> sources_;
};

}  // namespace cuemu
