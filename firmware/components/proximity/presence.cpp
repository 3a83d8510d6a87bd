#include "presence.h"

#include <algorithm>
#include <cmath>

namespace esphome::proximity {

namespace {

constexpr float SMOOTHING_MS = 1000;
constexpr float MAX_SMOOTHING_STEP = 0.5F;
constexpr uint8_t MAX_SMOOTHED_READINGS = 50;

constexpr int32_t ARRIVAL_EVIDENCE = 6000;
constexpr int HYSTERESIS_DB = 4;
constexpr uint32_t MIN_WEIGHT_MS = 20;
constexpr uint32_t MAX_WEIGHT_MS = 250;

/// An idle phone sends a frame now and then, so a reading after silence counts for more.
constexpr uint32_t SILENCE_MS = 2000;
constexpr int32_t WEIGHT_AFTER_SILENCE_MS = 600;

int32_t weight_of(uint32_t gap_ms) {
  return gap_ms >= SILENCE_MS ? WEIGHT_AFTER_SILENCE_MS
                              : static_cast<int32_t>(std::clamp(gap_ms, MIN_WEIGHT_MS, MAX_WEIGHT_MS));
}

}  // namespace

bool Presence::hear(uint32_t now, int rssi, int threshold) {
  const uint32_t gap_ms = readings_ == 0 ? SILENCE_MS : now - last_heard_;
  last_heard_ = now;
  smooth(gap_ms, rssi);

  if (present_) {
    if (smoothed_ > static_cast<float>(threshold - HYSTERESIS_DB)) last_inside_ = now;
    return false;
  }
  evidence_ = std::max<int32_t>(0, evidence_ + (rssi - threshold) * weight_of(gap_ms));
  if (evidence_ < ARRIVAL_EVIDENCE) return false;
  evidence_ = 0;
  last_inside_ = now;
  present_ = true;
  return true;
}

bool Presence::expire(uint32_t now, uint32_t timeout_ms) {
  if (!present_ || timeout_ms == 0 || now - last_inside_ <= timeout_ms) return false;
  present_ = false;
  return true;
}

void Presence::smooth(uint32_t gap_ms, int rssi) {
  if (readings_ < MAX_SMOOTHED_READINGS) readings_++;
  const float by_time = std::min(MAX_SMOOTHING_STEP, 1 - std::exp(-static_cast<float>(gap_ms) / SMOOTHING_MS));
  const float step = std::max(by_time, 1.0F / static_cast<float>(readings_));
  smoothed_ += (static_cast<float>(rssi) - smoothed_) * step;
}

}  // namespace esphome::proximity
