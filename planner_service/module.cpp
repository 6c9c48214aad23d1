// The entry point of the module that the runtime loads.

#include "planner_service/kept_clients.hpp"

using namespace relayout;

extern "C" RELAYOUT_EXPORT planning::AskPlanner relayout_ask_planner;

void relayout_ask_planner(const planning::RemoteQuery& query, planning::RemoteAnswer& answer) {
  answer = service::ask(query);
}
