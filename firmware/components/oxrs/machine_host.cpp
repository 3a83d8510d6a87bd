#include "esphome/core/defines.h"
#ifdef USE_HOST

#include <dlfcn.h>
#include <fcntl.h>
#include <netinet/in.h>
#include <sys/socket.h>
#include <unistd.h>

#include <csignal>
#include <cstdlib>
#include <fstream>
#include <iterator>
#include <thread>

#include "machine.h"
#include "text.h"

/// ESPHome's servers listen on every interface, and its OTA runs whatever program it is sent. On someone's computer
/// that must not be open to the network, and ESPHome has no option for it, so this stands in for the system's `bind`.
extern "C" int bind(int fd, const sockaddr *address, socklen_t size) {
  static const auto system_bind = reinterpret_cast<int (*)(int, const sockaddr *, socklen_t)>(dlsym(RTLD_NEXT, "bind"));
  int type = 0;
  socklen_t type_size = sizeof(type);
  getsockopt(fd, SOL_SOCKET, SO_TYPE, &type, &type_size);
  if (type != SOCK_STREAM || address->sa_family != AF_INET) return system_bind(fd, address, size);
  sockaddr_in loopback = *reinterpret_cast<const sockaddr_in *>(address);
  loopback.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
  // An update replaces the program in place, and the new one must find the port free.
  fcntl(fd, F_SETFD, FD_CLOEXEC);
  return system_bind(fd, reinterpret_cast<const sockaddr *>(&loopback), sizeof(loopback));
}

namespace esphome {

/// `__init__.py` builds ESPHome's MAC address from calls to this, so that each instance of one program has its own.
uint8_t host_mac_byte(int index, uint8_t compiled) {
  const char *given = std::getenv("ESPCTL_FIRMWARE_MAC");
  uint8_t mac[6];
  const bool is_valid = given != nullptr && std::sscanf(given, "%hhx:%hhx:%hhx:%hhx:%hhx:%hhx", &mac[0], &mac[1],
                                                        &mac[2], &mac[3], &mac[4], &mac[5]) == 6;
  return is_valid ? mac[index] : compiled;
}

}  // namespace esphome

namespace esphome::oxrs::machine {
namespace {

std::string environment(const char *name, const char *fallback) {
  const char *value = std::getenv(name);
  return value != nullptr ? value : fallback;
}

uint16_t port_from(const char *variable, uint16_t compiled) {
  return static_cast<uint16_t>(parse_unsigned(environment(variable, "")).value_or(compiled));
}

std::string slot_path(int slot) { return environment("ESPHOME_PREFDIR", ".") + "/settings." + std::to_string(slot); }

/// `espctl firmware run` holds the other end of stdin, so the firmware ends with it even when it is killed outright.
struct EndWithSupervisor {
  EndWithSupervisor() {
    if (std::getenv("ESPCTL_FIRMWARE_SUPERVISED") == nullptr) return;
    std::thread([] {
      for (char ignored; ::read(STDIN_FILENO, &ignored, 1) > 0;) {
      }
      ::kill(::getpid(), SIGTERM);
    }).detach();
  }
} const end_with_supervisor;

}  // namespace

Ports ports(Ports compiled) {
  return {port_from("ESPCTL_FIRMWARE_PORT", compiled.rest), port_from("ESPCTL_FIRMWARE_API_PORT", compiled.api),
          port_from("ESPCTL_FIRMWARE_OTA_PORT", compiled.ota)};
}

std::string read_slot(int slot) {
  std::ifstream file(slot_path(slot), std::ios::binary);
  return {std::istreambuf_iterator<char>(file), {}};
}

bool write_slot(int slot, std::string_view bytes) {
  const int fd = ::open(slot_path(slot).c_str(), O_WRONLY | O_CREAT | O_TRUNC, S_IRUSR | S_IWUSR);
  if (fd < 0) return false;
  const bool written = ::write(fd, bytes.data(), bytes.size()) == static_cast<ssize_t>(bytes.size());
  return ::close(fd) == 0 && written;
}

Json system() { return Json::object(); }
Json network() { return Json::object().set("ip", "127.0.0.1"); }

void set_access_point_password(const std::string & /*password*/) {}
void suppress_roaming(bool /*suppress*/) {}
void forget_wifi() {}

}  // namespace esphome::oxrs::machine

#endif  // USE_HOST
