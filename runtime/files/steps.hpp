#pragma once

#include "runtime/session/session.hpp"

namespace relayout::runtime {

/// The steps of one call on one file. Each fails on all ranks or on none, and names the file.
class FileSteps {
 public:
  FileSteps(Session& session, const char* verb, const std::string& path)
      : session_(session), verb_(verb), path_(path) {
    require_mpi();
  }

  Session& session() const { return session_; }
  bool is_first() const { return session_.communicator().rank() == 0; }

  /// Not collective. Its error is for a later agreement.
  template <class Work>
  std::optional<Error> alone(Work work) const {
    const std::optional<Error> error = attempt(work);
    if (!error) return std::nullopt;
    return attempt([&] { fail(error->code(), "cannot {} '{}': {}", verb_, path_, error->what()); });
  }

  /// `work(vote)` may add to what the ranks must agree on. Returns the flags of all.
  template <class Work>
  std::uint64_t voting(Work work) const {
    Vote vote = {Vote::kFile, {}, fingerprint(path_)[0] + fingerprint(verb_)[0]};
    vote.error = alone([&] { work(vote); });
    const Agreement agreement = session_.calls().agree(vote);
    if (!agreement.same_subject)
      refuse(
          "the ranks passed different paths, layouts, element types or options; all must pass the "
          "same");
    return agreement.flags;
  }

  template <class Work>
  void together(Work work) const {
    voting([&](Vote& /*vote*/) { work(); });
  }
  void agree(const std::optional<Error>& error) const {
    session_.calls().agree({Vote::kFile, error});
  }

  /// What the first rank's `make()` gives.
  template <class Make>
  std::string from_first(Make make) const {
    std::string text;
    together([&] {
      if (is_first()) text = make();
    });
    session_.communicator().broadcast(text, 0);
    return text;
  }

 private:
  Session& session_;
  std::string_view verb_;
  const std::string& path_;
};

}  // namespace relayout::runtime
