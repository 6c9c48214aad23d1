#pragma once

#include <functional>
#include <map>

#include "runtime/ranks/communicator.hpp"

namespace relayout::runtime {

/// By the rank that a letter goes to, or that it came from.
using Letters = std::map<int, std::vector<Index>>;

/// Collective, for ranks that have met earlier in the same call. Each rank writes to any others,
/// and learns who wrote to it, without a message between two that have nothing to say. If `write`
/// throws on any rank, all throw.
Letters post(const Communicator& communicator, const std::function<void(Letters&)>& write);
template <class Write>
Letters post(const Communicator& communicator, const Write& write) {
  // A function that holds a reference takes no memory.
  return post(communicator, std::function<void(Letters&)>(std::cref(write)));
}

/// Reads a letter from its start.
class Reader {
 public:
  explicit Reader(std::span<const Index> words) : left_(words) {}

  bool done() const { return left_.empty(); }
  Index word() { return take(1)[0]; }
  int number() { return static_cast<int>(word()); }
  /// What `append_list` wrote.
  std::vector<Index> list() {
    const std::span<const Index> words = take(word());
    return {words.begin(), words.end()};
  }

 private:
  std::span<const Index> take(Index count) {
    return std::exchange(left_, left_.subspan(count)).first(count);
  }

  std::span<const Index> left_;
};

inline void append_list(std::vector<Index>& letter, std::span<const Index> words) {
  letter.push_back(std::ssize(words));
  letter.insert(letter.end(), words.begin(), words.end());
}

}  // namespace relayout::runtime
