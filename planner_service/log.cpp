#include "planner_service/log.hpp"

#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>

#include <array>

namespace relayout::service {

void start_log() {
  spdlog::set_default_logger(spdlog::stderr_logger_mt("relayoutd"));
  spdlog::set_pattern("%Y-%m-%dT%H:%M:%S.%e%z %l: %v");
}

void show_log_from(const std::string& name) { spdlog::set_level(spdlog::level::from_str(name)); }

void log(Level level, const std::string& line) {
  constexpr std::array kLevels = {spdlog::level::debug, spdlog::level::info, spdlog::level::warn,
                                  spdlog::level::err};
  spdlog::default_logger_raw()->log(kLevels[static_cast<size_t>(level)],
                                    spdlog::string_view_t(line.data(), line.size()));
}

}  // namespace relayout::service
