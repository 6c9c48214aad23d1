#pragma once

#include <nlohmann/json.hpp>
#include <relayout/planner.hpp>
#include <string>

namespace relayout::cli {

/// A command's result, as aligned lines for people and as JSON.
class Output {
 public:
  void line(const std::string& label, const std::string& text) { lines_.emplace_back(label, text); }
  nlohmann::ordered_json& operator[](const char* key) { return json_[key]; }
  void print(bool as_json) const;

 private:
  std::vector<std::pair<std::string, std::string>> lines_;
  nlohmann::ordered_json json_ = nlohmann::ordered_json::object();
};

/// How long a link, or something else that packages share, is busy.
struct LinkLoad {
  std::string name;
  double before_s;
  double after_s;
};

/// A plan, and where it came from.
struct Answer {
  Summary summary;
  bool in_seconds = false;           ///< Whether a topology priced it.
  std::vector<LinkLoad> links = {};  ///< The busiest after relabeling first, if they are known.
};

void add_prediction(Output& output, const std::optional<Prediction>& prediction);
void add_summary(Output& output, const PlanSummary& summary, bool in_seconds);
/// `planner` is the daemon that was asked, or empty.
void add_answer(Output& output, const Answer& answer, const std::string& planner);

/// "12.5 ms".
std::string format_seconds(double seconds);
/// "37.5%".
std::string format_saving(double before, double after);

}  // namespace relayout::cli
