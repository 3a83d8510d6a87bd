#pragma once

#include <cinttypes>
#include <cstdio>
#include <string>
#include <string_view>
#include <vector>

#include "comfoair/frame.h"

/// Frames as text, in the notation of candump: `00104041#02`, or `00104051#R` for a remote frame.
namespace candump {

using esphome::comfoair::Bytes;
using esphome::comfoair::Frame;
using Lines = std::vector<std::string>;

inline Bytes bytes(std::string_view hex) {
  Bytes result;
  for (size_t at = 0; at < hex.size(); at += 2)
    result.push_back(std::stoi(std::string(hex.substr(at, 2)), nullptr, 16));
  return result;
}

inline std::string hex(const Bytes &data) {
  std::string text;
  for (const uint8_t byte : data) text += {"0123456789ABCDEF"[byte >> 4], "0123456789ABCDEF"[byte & 15]};
  return text;
}

inline Frame parse(std::string_view text) {
  const auto id = static_cast<uint32_t>(std::stoul(std::string(text.substr(0, 8)), nullptr, 16));
  return text.ends_with("#R") ? Frame{id, true, {}} : Frame{id, false, bytes(text.substr(9))};
}

inline std::string format(const Frame &frame) {
  char id[10];
  snprintf(id, sizeof id, "%08" PRIX32 "#", frame.id);
  return id + (frame.remote ? "R" : hex(frame.data));
}

inline Lines format(const std::vector<Frame> &frames) {
  Lines lines;
  for (const Frame &frame : frames) lines.push_back(format(frame));
  return lines;
}

}  // namespace candump
