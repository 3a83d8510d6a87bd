// `espctl firmware run` preloads this into a program built from the user's own YAML, which it cannot change. It stays
// in effect when an update replaces the program.
#include <dlfcn.h>
#include <netinet/in.h>
#include <pthread.h>
#include <sys/socket.h>
#include <unistd.h>

#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <cstring>

namespace {

long number_from(const char *variable) {
  const char *value = std::getenv(variable);
  return value != nullptr ? std::strtol(value, nullptr, 10) : 0;
}

/// ESPCTL_FIRMWARE_PORT_6053=7000 moves a server from port 6053 to 7000. Both ports are in network byte order.
in_port_t moved_port(in_port_t port) {
  char variable[32];
  std::snprintf(variable, sizeof(variable), "ESPCTL_FIRMWARE_PORT_%d", ntohs(port));
  const long moved = number_from(variable);
  return moved > 0 ? htons(static_cast<in_port_t>(moved)) : port;
}

int system_bind(int fd, const void *address, socklen_t size) {
#ifdef __APPLE__
  const auto next_bind = bind;  // dyld does not interpose calls from the interposing library.
#else
  const auto next_bind = reinterpret_cast<int (*)(int, const sockaddr *, socklen_t)>(dlsym(RTLD_NEXT, "bind"));
#endif
  return next_bind(fd, static_cast<const sockaddr *>(address), size);
}

/// ESPHome's servers listen on every interface, and its OTA server runs any program that it is sent.
int bind_to_loopback(int fd, const sockaddr *address, socklen_t size) {
  int type = 0;
  socklen_t type_size = sizeof(type);
  getsockopt(fd, SOL_SOCKET, SO_TYPE, &type, &type_size);
  if (type == SOCK_STREAM && address->sa_family == AF_INET) {
    sockaddr_in local = *reinterpret_cast<const sockaddr_in *>(address);
    local.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    local.sin_port = moved_port(local.sin_port);
    return system_bind(fd, &local, sizeof(local));
  }
  if (type == SOCK_STREAM && address->sa_family == AF_INET6) {
    constexpr unsigned char MAPPED_LOOPBACK[] = {0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0xff, 127, 0, 0, 1};
    sockaddr_in6 local = *reinterpret_cast<const sockaddr_in6 *>(address);
    std::memcpy(&local.sin6_addr, MAPPED_LOOPBACK, sizeof(MAPPED_LOOPBACK));
    local.sin6_port = moved_port(local.sin6_port);
    return system_bind(fd, &local, sizeof(local));
  }
  return system_bind(fd, address, size);
}

/// espctl holds the other end of stdin, so the firmware ends with it even when espctl is killed.
void *stop_when_stdin_closes(void * /*unused*/) {
  for (char ignored; read(STDIN_FILENO, &ignored, 1) > 0;) {
  }
  kill(getpid(), SIGTERM);
  return nullptr;
}

__attribute__((constructor)) void follow_espctl() {
  // Programs that the firmware starts load this library too.
  if (getppid() != number_from("ESPCTL_FIRMWARE_PARENT")) return;
  std::setvbuf(stdout, nullptr, _IOLBF, 0);
  pthread_t thread;
  pthread_create(&thread, nullptr, stop_when_stdin_closes, nullptr);
}

#ifdef __APPLE__
__attribute__((used, section("__DATA,__interpose"))) const void *const INTERPOSED[] = {
    reinterpret_cast<const void *>(bind_to_loopback), reinterpret_cast<const void *>(bind)};
#endif

}  // namespace

#ifndef __APPLE__
extern "C" int bind(int fd, const sockaddr *address, socklen_t size) { return bind_to_loopback(fd, address, size); }
#endif
