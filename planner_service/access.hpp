#pragma once

#include "planner_service/options.hpp"

namespace relayout::service {

enum class Right { none, plan, administer };

/// Decides what a caller may do. No token ever appears in a message.
class Access {
 public:
  /// `local` says that only this host can connect. Throws `Error` for unsafe options.
  Access(const DaemonOptions& options, bool local);

  /// `authorization` is the value of that metadata, or empty.
  Right right_of(std::string_view authorization) const;

  /// For the log.
  std::string describe() const;

 private:
  std::string job_token_;
  std::string admin_token_;
  bool local_;
};

}  // namespace relayout::service
