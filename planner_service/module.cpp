// The entry points of the module that the runtime loads.

#include "planner_service/kept_clients.hpp"

using namespace relayout;

extern "C" RELAYOUT_EXPORT planning::AskPlanner relayout_ask_planner;
extern "C" RELAYOUT_EXPORT planning::ReportUsage relayout_report_usage;

void relayout_ask_planner(const planning::RemoteQuery& query, planning::RemoteAnswer& answer) {
  answer = service::ask(query);
}

void relayout_report_usage(const std::string& address, std::span<const planning::PlanUsage> plans,
                           double deadline) {
  service::report(address, plans, deadline);
}
