#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <map>
#include <string>

#include "../oxrs/extension.h"

namespace esphome::mock_board {

/// The wires of a host build. Mock hardware plugs into it, and the outside works it over the REST port:
///
///   GET  /board/pins            every pin's level: {"led":0.5,"in3":1}
///   POST /board/pins            drives inputs: {"in3":0}. Like wires, they stay so across a restart.
///   GET  /board/trace?after=N   what the firmware put out: [{"seq":1,"ms":1200,"channel":"led","value":1}]
///   GET, POST /board/CHANNEL    whatever `on_read` and `on_write` offer: pixels, CAN frames, radio frames
class MockBoard : public oxrs::Extension {
 public:
  using Reader = std::function<oxrs::Json()>;
  using Writer = std::function<oxrs::Problem(oxrs::JsonView)>;

  /// Sets an output, from 0 to 1. A change enters the trace, with the pin's name as its channel.
  void write_pin(const std::string &name, float level);
  /// The level to which an input was driven, else `idle`.
  float read_pin(const std::string &name, float idle);

  /// Adds to the trace, which keeps the last 10,000 entries.
  void record(const std::string &channel, oxrs::Json value);
  void on_read(const std::string &channel, Reader reader) { readers_[channel] = std::move(reader); }
  void on_write(const std::string &channel, Writer writer) { writers_[channel] = std::move(writer); }

  /// Takes the driven inputs from the instance's state folder.
  MockBoard();

  std::string_view feature() const override { return ""; }
  std::optional<oxrs::HttpResponse> handle_request(const oxrs::HttpRequest &request) override;
  bool is_open_route(const oxrs::HttpRequest &request) const override;

 private:
  oxrs::Json pins() const;
  oxrs::Problem drive_pins(oxrs::JsonView levels);
  oxrs::Json trace_after(int sequence) const;

  std::map<std::string, float> outputs_;
  std::map<std::string, float> inputs_;
  oxrs::Json driven_;
  std::deque<oxrs::Json> trace_;
  int last_sequence_{0};
  std::map<std::string, Reader> readers_;
  std::map<std::string, Writer> writers_;
};

}  // namespace esphome::mock_board
