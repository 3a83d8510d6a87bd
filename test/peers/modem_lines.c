// Preloaded into a process, gives its pseudo-terminals DTR and RTS. Each change is appended to LINES_FILE as a digit:
// 1 for DTR plus 2 for RTS. LINES_DRIVER is "usb", "acm" (no break support), "broken" (every change fails) or
// "native" (like "acm", and the end of the first reset fails once the port has been taken away).
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

static int lines = TIOCM_DTR | TIOCM_RTS;
static int resets = 0;

static int driver_is(const char *name) { return strcmp(getenv("LINES_DRIVER"), name) == 0; }

static int fail(int code) {
  errno = code;
  return -1;
}

static int change_to(int fd, int wanted) {
  if (driver_is("broken")) return fail(EIO);
  const int ends_reset = (lines & TIOCM_RTS) && !(lines & TIOCM_DTR) && !(wanted & TIOCM_RTS);
  lines = wanted;
  const char digit = '0' + (lines & TIOCM_DTR ? 1 : 0) + (lines & TIOCM_RTS ? 2 : 0);
  const int file = open(getenv("LINES_FILE"), O_WRONLY | O_APPEND);
  const int written = write(file, &digit, 1);
  close(file);
  if (driver_is("native") && ends_reset && resets++ == 0) {
    struct pollfd hang_up = {fd, 0, 0};
    poll(&hang_up, 1, -1);
    return fail(EIO);
  }
  return written == 1 ? 0 : -1;
}

int ioctl(int fd, unsigned long request, ...) {
  va_list rest;
  va_start(rest, request);
  int *bits = va_arg(rest, int *);
  va_end(rest);
  switch (request) {
    case TIOCSBRK:
    case TIOCCBRK:
      return driver_is("acm") || driver_is("native") ? fail(EOPNOTSUPP) : 0;
    case TIOCMGET:
      *bits = lines;
      return 0;
    case TIOCMSET:
      return change_to(fd, *bits);
    case TIOCMBIS:
      return change_to(fd, lines | *bits);
    case TIOCMBIC:
      return change_to(fd, lines & ~*bits);
    default:
      return syscall(SYS_ioctl, fd, request, bits);
  }
}
