#include "mock_board.h"

#include <cstdlib>
#include <fstream>
#include <iterator>

#include "../oxrs/text.h"
#include "esphome/core/hal.h"

namespace esphome::mock_board {
namespace {

using oxrs::HttpResponse;
using oxrs::Json;
using oxrs::JsonView;

constexpr std::string_view ROUTE = "/board/";
constexpr size_t MAX_TRACE = 10000;

std::string driven_pins_path() {
  const char *folder = std::getenv("ESPHOME_PREFDIR");
  return std::string(folder != nullptr ? folder : ".") + "/pins.json";
}

}  // namespace

MockBoard::MockBoard() {
  std::ifstream file(driven_pins_path());
  driven_ = Json::parse(std::string(std::istreambuf_iterator<char>(file), {}));
  if (!driven_.is_object()) driven_ = Json::object();
  on_read("pins", [this] { return pins(); });
  on_write("pins", [this](JsonView levels) { return drive_pins(levels); });
}

void MockBoard::write_pin(const std::string &name, float level) {
  const auto [pin, is_new] = outputs_.try_emplace(name, level);
  if (!is_new && pin->second == level) return;
  pin->second = level;
  record(name, level);
}

float MockBoard::read_pin(const std::string &name, float idle) {
  inputs_[name] = idle;
  return static_cast<float>(driven_[name].as_number(idle));
}

void MockBoard::record(const std::string &channel, Json value) {
  if (trace_.size() == MAX_TRACE) trace_.pop_front();
  Json entry = Json::object().set("seq", ++last_sequence_).set("ms", millis()).set("channel", channel);
  trace_.push_back(std::move(entry).set("value", std::move(value)));
}

bool MockBoard::is_open_route(const oxrs::HttpRequest &request) const { return request.path.starts_with(ROUTE); }

std::optional<HttpResponse> MockBoard::handle_request(const oxrs::HttpRequest &request) {
  if (!request.path.starts_with(ROUTE)) return {};
  const std::string channel = request.path.substr(ROUTE.size());
  if (request.method == "GET" && channel == "trace") {
    return HttpResponse::json(trace_after(oxrs::parse_unsigned(request.parameter("after")).value_or(0)));
  }
  if (request.method == "GET" && readers_.contains(channel)) return HttpResponse::json(readers_[channel]());
  if (request.method != "POST" || !writers_.contains(channel)) return {};
  const Json body = Json::parse(request.body, request.body.size() + 1);
  const oxrs::Problem problem = body.exists() ? writers_[channel](body) : "the body is not JSON";
  return problem ? HttpResponse::error(400, *problem) : HttpResponse();
}

Json MockBoard::pins() const {
  Json levels = Json::object();
  for (const auto &[name, idle] : inputs_) levels.set(name, driven_[name].as_number(idle));
  for (const auto &[name, level] : outputs_) levels.set(name, level);
  return levels;
}

oxrs::Problem MockBoard::drive_pins(JsonView levels) {
  if (!levels.is_object()) return R"(give levels by pin, such as {"in3":0})";
  for (JsonView level : levels) {
    const std::string name(level.key());
    if (!inputs_.contains(name)) return name + " is not an input: GET /board/pins lists the pins";
    if (level.as_number(-1) < 0 || level.as_number() > 1) return name + " must be a number from 0 to 1";
  }
  for (JsonView level : levels) driven_.set(level.key(), level.as_number());
  std::ofstream(driven_pins_path()) << driven_.dump();
  return {};
}

Json MockBoard::trace_after(int sequence) const {
  Json entries = Json::array();
  for (const Json &entry : trace_) {
    if (entry["seq"].as_int() > sequence) entries.push(entry);
  }
  return entries;
}

}  // namespace esphome::mock_board
