/* The folder that inputs are written to, and the fence around it. A model can paste a path together from
 * macros, so the fence is at the system calls, which the linker wraps, and not a filter on the input. */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "fuzz.h"

static char folder[PATH_MAX / 2];
static bool is_confined;

static void remove_folder(void)
{
    is_confined = false;
    DIR *listing = opendir(folder);
    if (!listing)
        return;
    for (const struct dirent *entry; (entry = readdir(listing));)
        unlinkat(dirfd(listing), entry->d_name, 0);
    closedir(listing);
    rmdir(folder);
}

const char *scratch_path(const char *name)
{
    static char path[PATH_MAX];
    if (!*folder) {
        const char *parent = getenv("TMPDIR");
        snprintf(folder, sizeof folder, "%s/weft-fuzz-XXXXXX", parent ? parent : "/tmp");
        fuzz_require(mkdtemp(folder), "the scratch folder can be made");
        atexit(remove_folder);
    }
    snprintf(path, sizeof path, "%s/%s", folder, name);
    return path;
}

void scratch_write(const char *name, const void *data, size_t size)
{
    unlink(scratch_path(name)); /* ext4 writes a file that was emptied straight to the disk */
    FILE *file = fopen(scratch_path(name), "wb");
    fuzz_require(file && fwrite(data, 1, size, file) == size && !fclose(file), "a scratch file is written");
}

void scratch_write_text(const char *name, const char *text)
{
    scratch_write(name, text, strlen(text));
}

bool scratch_has(const char *name)
{
    return !access(scratch_path(name), F_OK);
}

void scratch_unpack(const char *const *names, const uint8_t *data, size_t size)
{
    static const char mark[] = "\n>>> ";
    const uint8_t *end = data + size;
    const char *current = names[0];
    for (const char *const *name = names; *name; name++)
        unlink(scratch_path(*name));
    for (const uint8_t *at = data; (at = memmem(at, (size_t)(end - at), mark, strlen(mark)));) {
        const uint8_t *part_end = at;
        at += strlen(mark);
        for (const char *const *name = names; *name; name++) {
            size_t length = strlen(*name);
            if ((size_t)(end - at) <= length || memcmp(at, *name, length) != 0 || at[length] != '\n')
                continue;
            scratch_write(current, data, (size_t)(part_end - data));
            current = *name;
            data = at += length + 1;
            break;
        }
    }
    scratch_write(current, data, (size_t)(end - data));
}

void scratch_confine(bool confined)
{
    scratch_path("");
    is_confined = confined;
}

static bool may_name(const char *path)
{
    size_t length = strlen(folder);
    if (!is_confined ||
        (!strncmp(path, folder, length) && path[length] == '/' && !strstr(path + length, "..")))
        return true;
    errno = ENOENT;
    return false;
}

// NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names
int __real_open(const char *path, int flags, ...);
int __real_access(const char *path, int mode);
DIR *__real_opendir(const char *path);

int __wrap_open(const char *path, int flags, ...)
{
    va_list arguments;
    va_start(arguments, flags);
    mode_t mode = flags & O_CREAT ? va_arg(arguments, mode_t) : 0;
    va_end(arguments);
    return may_name(path) ? __real_open(path, flags, mode) : -1;
}

int __wrap_access(const char *path, int mode)
{
    return may_name(path) ? __real_access(path, mode) : -1;
}

DIR *__wrap_opendir(const char *path)
{
    return may_name(path) ? __real_opendir(path) : NULL;
}
// NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp)
