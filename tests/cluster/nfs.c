// Preloaded, it gives a local folder three behaviours of Linux's NFS client.
// 1. flock is a byte-range lock on the whole file, so an exclusive one needs the file open for writing.
// 2. A file that is deleted while open is named .nfsN until it is closed.
// 3. With STALE_FILE=PATH and STALE_READ=N, that file's handle goes stale at its Nth read, and stays so.
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

static int is_file(int fd, struct stat *file) {
  struct stat open;
  return !fstat(fd, &open) && open.st_ino == file->st_ino && open.st_dev == file->st_dev;
}

static int is_open(struct stat *file) {
  for (int fd = 3; fd < 64; fd++)
    if (is_file(fd, file)) return 1;
  return 0;
}

int flock(int fd, int operation) {
  struct flock lock = {.l_type = operation & LOCK_EX ? F_WRLCK : operation & LOCK_SH ? F_RDLCK : F_UNLCK};
  return fcntl(fd, operation & LOCK_NB ? F_OFD_SETLK : F_OFD_SETLKW, &lock);
}

int unlink(const char *path) {
  struct stat file;
  char hidden[4096], *slash = strrchr(path, '/');
  if (!slash || lstat(path, &file) || !is_open(&file)) return unlinkat(AT_FDCWD, path, 0);
  snprintf(hidden, sizeof hidden, "%.*s/.nfs%lx", (int)(slash - path), path, file.st_ino);
  return rename(path, hidden);
}

int close(int fd) {
  char link[64], path[4096] = {0};
  struct stat file;
  snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
  int is_hidden = readlink(link, path, sizeof path - 1) > 0 && strstr(path, "/.nfs") && !fstat(fd, &file);
  int result = syscall(SYS_close, fd);
  if (is_hidden && !is_open(&file)) unlinkat(AT_FDCWD, path, 0);
  return result;
}

ssize_t read(int fd, void *buffer, size_t size) {
  static _Atomic int reads;
  struct stat file;
  const char *path = getenv("STALE_FILE");
  if (path && !stat(path, &file) && is_file(fd, &file) && ++reads >= atoi(getenv("STALE_READ"))) {
    errno = ESTALE;
    return -1;
  }
  return syscall(SYS_read, fd, buffer, size);
}
