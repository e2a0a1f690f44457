/* Preloaded, this makes the system refuse one chosen call on the files under one folder. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static char folder[4096], struck[4200];
static int left, number, lasting, log_file = -1;

/* Call `count` fails with `error`. If it is `lasting`, so do all later ones of its kind and path. */
void refuse(const char *under, int count, int error, int lasts, int log) {
    snprintf(folder, sizeof folder, "%s", under);
    left = count, number = error, lasting = lasts, log_file = log, struck[0] = 0;
}

static int refused(const char *kind, const char *path) {
    char call[4200];
    if (!folder[0] || strncmp(path, folder, strlen(folder))) return 0;
    snprintf(call, sizeof call, "%s %s", kind, path);
    if (log_file >= 0) dprintf(log_file, "%s\n", call);
    if (left-- == 0) strcpy(struck, call);
    else if (!lasting || strcmp(struck, call)) return 0;
    errno = number;
    return 1;
}

static int refused_on(const char *kind, int file) {
    char link[64], path[4096] = "";
    if (!folder[0]) return 0;
    snprintf(link, sizeof link, "/proc/self/fd/%d", file);
    return readlink(link, path, sizeof path - 1) > 0 && refused(kind, path);
}

/* Every argument of these calls travels as one machine word. */
#define PASS(name) ((long (*)(long, long, long, long))dlsym(RTLD_NEXT, #name))(a, b, c, d)
#define WRAP(name, test, failure) \
    long wrap_##name(long, long, long, long) __asm__(#name); \
    long wrap_##name(long a, long b, long c, long d) { return (test) ? (failure) : PASS(name); }
#define BY_PATH(name, kind) WRAP(name, refused(kind, (char *)a), -1)
#define BY_FILE(name, kind) WRAP(name, refused_on(kind, a), -1)
#define IS_LOCK ((int)b == F_OFD_SETLK && refused_on("lock", a))

BY_PATH(open, "open") BY_PATH(open64, "open") BY_PATH(rename, "rename") BY_PATH(mkdir, "mkdir")
BY_FILE(write, "write") BY_FILE(pwrite, "write") BY_FILE(pwrite64, "write") BY_FILE(fsync, "sync")
BY_FILE(read, "read") BY_FILE(pread, "read") BY_FILE(pread64, "read")
WRAP(opendir, refused("list", (char *)a), 0)
WRAP(fcntl, IS_LOCK, -1) WRAP(fcntl64, IS_LOCK, -1)
/* As on a file system without it. */
WRAP(flock, getenv("NO_FLOCK") && (errno = atoi(getenv("NO_FLOCK"))), -1)
