// The one entry point of the module that the runtime loads.

#include "planner_service/kept_clients.hpp"

extern "C" RELAYOUT_EXPORT relayout::planning::AskPlanner relayout_ask_planner;

void relayout_ask_planner(const relayout::planning::RemoteQuery& query,
                          relayout::planning::RemoteAnswer& answer) {
  answer = relayout::service::ask(query);
}
