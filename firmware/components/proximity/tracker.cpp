#include "tracker.h"

#include <algorithm>

namespace esphome::proximity {

namespace {

constexpr uint32_t FORGET_AFTER_MS = 10 * 60 * 1000;

}  // namespace

void Tracker::see(uint32_t now, const Sighting &sighting) {
  if (!settings_.admits(sighting.device)) return;
  const auto known = std::ranges::find(stations_, sighting.device, &Station::mac);
  Station *station = known != stations_.end() ? &*known : nullptr;
  if (station == nullptr && sighting.rssi) station = admit(now, sighting.device);
  if (station == nullptr || (sighting.sent && !sighting.rssi)) return;

  Traffic &traffic = sighting.sent ? station->sent : station->received;
  traffic.frames++;
  traffic.bytes += sighting.size;
  if (!sighting.rssi) return;
  station->rssi = *sighting.rssi;
  if (station->presence.hear(now, station->rssi, settings_.threshold)) listener_(Movement::ARRIVE, *station);
}

void Tracker::learn_ip(const Neighbour &neighbour) {
  for (Station &station : stations_) {
    if (station.mac == neighbour.mac) {
      station.ip = neighbour.ip;
    } else if (station.ip == neighbour.ip) {
      station.ip = 0;
    }
  }
}

void Tracker::expire(uint32_t now) {
  for (Station &station : stations_) {
    const bool filtered_out = station.presence.is_present() && !settings_.admits(station.mac);
    if (station.presence.expire(now, settings_.timeout_ms) || filtered_out) listener_(Movement::DEPART, station);
  }
  std::erase_if(stations_, [this, now](const Station &station) {
    return !settings_.admits(station.mac) ||
           (!station.presence.is_present() && now - station.presence.last_heard() > FORGET_AFTER_MS);
  });
}

std::vector<Activity> Tracker::take_report(uint32_t now) {
  std::vector<Activity> active;
  if (last_report_ && now - *last_report_ < settings_.report_interval_ms) return active;
  for (Station &station : stations_) {
    const Activity activity{station.mac, station.rssi, station.sent - station.reported_sent,
                            station.received - station.reported_received};
    if (activity.sent.frames == 0 && activity.received.frames == 0) continue;
    active.push_back(activity);
    station.reported_sent = station.sent;
    station.reported_received = station.received;
    last_report_ = now;
  }
  return active;
}

const Station *Tracker::find(Mac mac) const {
  const auto found = std::ranges::find(stations_, mac, &Station::mac);
  return found == stations_.end() ? nullptr : &*found;
}

const Station *Tracker::nearest(const std::vector<MacPattern> &patterns) const {
  const Station *best = nullptr;
  for (const Station &station : stations_) {
    if (station.presence.is_present() && matches_any(patterns, station.mac) &&
        (best == nullptr || station.presence.smoothed() > best->presence.smoothed()))
      best = &station;
  }
  return best;
}

/// A full table gives up the absent device that has been silent longest, so a crowd cannot cause a false departure.
Station *Tracker::admit(uint32_t now, Mac mac) {
  Station *slot = nullptr;
  if (stations_.size() < CAPACITY) {
    slot = &stations_.emplace_back();
  } else {
    const auto silence = [now](const Station &station) { return now - station.presence.last_heard(); };
    for (Station &station : stations_) {
      if (!station.presence.is_present() && station.mac != settings_.track &&
          (slot == nullptr || silence(station) > silence(*slot)))
        slot = &station;
    }
    if (slot == nullptr) return nullptr;
    *slot = {};
  }
  slot->mac = mac;
  return slot;
}

}  // namespace esphome::proximity
