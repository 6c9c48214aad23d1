#pragma once

#include "planner_service/access.hpp"
#include "planner_service/methods.hpp"
#include "planner_service/server/call.hpp"

namespace relayout::service {

/// Between the server and the methods: rights, limits, parsing, and errors as status codes. It also
/// has gRPC's health service and its reflection. Thread-safe.
class Service {
 public:
  Service(cache::Store& store, Access access, const Limits& limits, Metrics& metrics);

  Handlers handlers();
  void use(Access access);
  /// Returns the news for those who watch.
  std::string set_serving(bool serving);
  /// Logs how many refusals were left out of the log. To be called about once a second.
  void sum_up_log();
  v1::GetUsageResponse usage() const { return usage_.all(); }

 private:
  struct Method {
    Right needed;
    bool quick;
    std::function<Reply(Call&)> serve;
  };

  template <class Request>
  void add(const char* name, Right needed, bool quick = false);
  /// The loan is for the memory of the parsed request.
  Loan parse(Call& call, google::protobuf::Message& request);
  Admission admit(Call& call, std::string_view authorization);
  Reply health(const Call& call, bool watch) const;
  void log_refusal(const std::string& peer, std::string why);

  std::mutex mutex_;  ///< For the access.
  Access access_;
  Limits limits_;
  Metrics& metrics_;
  Allowance parsed_bytes_;
  Allowance plan_calls_;
  Allowance other_calls_;
  ProfileSource profiles_;
  UsageBook usage_;
  PlanSource plans_;
  Methods methods_;
  std::map<std::string, Method> table_;
  std::atomic<bool> serving_ = true;
  std::atomic<Index> logged_ = 0;
};

}  // namespace relayout::service
