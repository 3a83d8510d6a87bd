// Prints what the firmware's parsers and tracker make of the capture on stdin, for readers.test.ts.
#include <iostream>
#include <iterator>

#include "proximity/capture_reader.h"
#include "proximity/radiotap.h"
#include "proximity/tracker.h"

using namespace esphome::proximity;

int main() {
  const std::vector<uint8_t> bytes(std::istreambuf_iterator<char>(std::cin), {});
  Settings settings;
  settings.timeout_ms = 5000;
  Tracker tracker(settings, [](Movement movement, const Station &station) {
    std::cout << (movement == Movement::ARRIVE ? "arrive " : "depart ") << format_mac(station.mac) << '\n';
  });
  CaptureReader reader;
  reader.feed(bytes);
  while (const auto packet = reader.next()) {
    const auto heard = parse_radiotap(packet->bytes);
    const auto frame = heard ? parse_frame(heard->frame) : std::nullopt;
    if (!frame) continue;
    const uint64_t ms = (packet->time_us + 500) / 1000;
    tracker.expire(static_cast<uint32_t>(ms));
    std::cout << ms << ' ' << format_mac(frame->transmitter) << ' '
              << (heard->rssi ? std::to_string(*heard->rssi) : "-") << '\n';
    tracker.see(static_cast<uint32_t>(ms), {frame->transmitter, true, heard->rssi, 0});
  }
}
