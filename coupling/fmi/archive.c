#include "fmi/archive.h"

#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zip.h>

#include "fmi/borrow.h"

/* clang-format off */
#define ZIP_FUNCTIONS(X) \
    X(zip_open) X(zip_stat) X(zip_discard) X(zip_get_num_entries) X(zip_stat_index) \
    X(zip_file_get_external_attributes) X(zip_fopen_index) X(zip_fread) X(zip_fclose) X(zip_strerror) \
    X(zip_file_strerror) X(zip_error_init_with_code) X(zip_error_strerror) X(zip_error_fini)
/* clang-format on */

/* Real units shrink to a third or so. Deflate can reach a thousandth, and entries that overlap much less. */
enum { MOST_ENTRIES = 100000, MOST_DEPTH = 64, MOST_RATIO = 100 };
static const uint64_t always_allowed = 64 << 20, most_bytes = 8ULL << 30;

struct unpacking {
    struct {
        ZIP_FUNCTIONS(WC_POINTER_TO)
    } lib;
    zip_t *zip;
    struct wc_folder *folder;
    struct wc_report *report;
};

struct entry {
    zip_stat_t about;
    char path[1024]; /* with forward slashes; a folder's ends with one */
    bool executable;
};

static bool starts_with(const char *text, const char *start)
{
    return !strncmp(text, start, strlen(start));
}

static bool read_entry(struct unpacking *work, zip_uint64_t index, struct entry *entry)
{
    zip_uint8_t system;
    zip_uint32_t attributes;
    if (work->lib.zip_stat_index(work->zip, index, 0, &entry->about) ||
        work->lib.zip_file_get_external_attributes(work->zip, index, 0, &system, &attributes))
        return wc_fault(work->report, "the archive is damaged: %s", work->lib.zip_strerror(work->zip));
    const char *name = entry->about.name;
    size_t depth = 0, length = strlen(name);
    if (length >= sizeof entry->path)
        return wc_fault(work->report, "the archive has a path that is too long: %.80s...", name);
    memcpy(entry->path, name, length + 1);
    for (char *at = entry->path; (at = strpbrk(at, "\\/")); depth++)
        *at++ = '/'; /* some Windows tools write backslashes */
    if (depth > MOST_DEPTH)
        return wc_fault(work->report, "the archive has a path that is too deep: %.80s...", name);
    bool leaves = *entry->path == '/' || (length > 1 && entry->path[1] == ':');
    for (const char *part = entry->path; *part; part += strcspn(part, "/"), part += *part == '/')
        leaves |= starts_with(part, "..") && (!part[2] || part[2] == '/');
    if (leaves)
        return wc_fault(work->report, "the archive has a path that leaves its folder: %.200s", name);
    mode_t mode = system == ZIP_OPSYS_UNIX ? attributes >> 16 : 0;
    if (S_ISLNK(mode))
        return wc_fault(work->report, "the archive has a symbolic link, which could leave its folder: %.200s",
                        name);
    entry->executable = mode & S_IXUSR;
    return true;
}

/* Runs before anything is written. */
static bool check_entries(struct unpacking *work, zip_uint64_t count, uint64_t archive_size)
{
    if (count > MOST_ENTRIES)
        return wc_fault(work->report, "the archive has %llu files, and the most is %d",
                        (unsigned long long)count, MOST_ENTRIES);
    double total = 0, limit = (double)always_allowed + MOST_RATIO * (double)archive_size;
    size_t libraries = 0;
    for (zip_uint64_t i = 0; i < count; i++) {
        struct entry entry;
        if (!read_entry(work, i, &entry))
            return false;
        total += (double)entry.about.size;
        work->folder->fingerprint += (entry.about.crc + (entry.about.size << 32)) * 0x9e3779b97f4a7c15;
        if (!*entry.path || entry.path[strlen(entry.path) - 1] == '/')
            continue;
        libraries += strstr(entry.path, WC_BINARIES_2) || strstr(entry.path, WC_BINARIES_3);
        work->folder->has_companions |= libraries > 1 || strstr(entry.path, "resources/");
    }
    limit = limit < (double)most_bytes ? limit : (double)most_bytes;
    return total <= limit ||
           wc_fault(
               work->report,
               "the archive would unpack to %.0f MB, which is too large: the limit for its size is %.0f MB",
               total / 1e6, limit / 1e6);
}

static bool cannot_write(struct unpacking *work, const struct entry *entry)
{
    if (errno == EEXIST || errno == ENOTDIR)
        return wc_fault(work->report, "the archive is damaged: %.200s clashes with another entry",
                        entry->path);
    return wc_fault(work->report, "cannot unpack %.200s into %.200s: %s", entry->path, work->folder->path,
                    strerror(errno));
}

/* An entry's stated size is what was checked, so it may not turn out longer. */
static bool copy_entry(struct unpacking *work, const struct entry *entry, zip_file_t *source, FILE *target)
{
    char block[1 << 15];
    uint64_t copied = 0;
    zip_int64_t got;
    while ((got = work->lib.zip_fread(source, block, sizeof block)) > 0 &&
           (copied += (uint64_t)got) <= entry->about.size)
        if (fwrite(block, 1, (size_t)got, target) != (size_t)got)
            return cannot_write(work, entry);
    return (!got && copied == entry->about.size) ||
           wc_fault(work->report, "the archive is damaged: %.200s: %s", entry->path,
                    got < 0 ? work->lib.zip_file_strerror(source) : "its size is not the one stated");
}

static bool write_entry(struct unpacking *work, int root, zip_uint64_t index)
{
    struct entry entry;
    if (!read_entry(work, index, &entry))
        return false;
    char *rest = entry.path;
    for (char *slash; (slash = strchr(rest, '/')); rest = slash + 1) {
        *slash = '\0';
        bool made = !mkdirat(root, entry.path, 0700) || errno == EEXIST;
        *slash = '/';
        if (!made)
            return cannot_write(work, &entry);
    }
    zip_stat_t first; /* some build tools add a file twice */
    if (!*rest || (!work->lib.zip_stat(work->zip, entry.about.name, 0, &first) && first.index < index &&
                   first.crc == entry.about.crc && first.size == entry.about.size))
        return true;
    int file =
        openat(root, entry.path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, entry.executable ? 0700 : 0600);
    FILE *target = file < 0 ? NULL : fdopen(file, "w");
    if (!target) {
        cannot_write(work, &entry);
        if (file >= 0)
            close(file);
        return false;
    }
    zip_file_t *source = work->lib.zip_fopen_index(work->zip, index, 0);
    bool copied = source ? copy_entry(work, &entry, source, target)
                         : wc_fault(work->report, "cannot read %.200s in the archive: %s", entry.path,
                                    work->lib.zip_strerror(work->zip));
    if (source)
        work->lib.zip_fclose(source);
    return fclose(target) && copied ? cannot_write(work, &entry) : copied;
}

static bool make_folder(struct wc_folder *folder, struct wc_report *report)
{
    const char *given = getenv("TMPDIR"), *parent = given && *given ? given : "/tmp";
    char absolute[PATH_MAX];
    errno = ENAMETOOLONG;
    if (!realpath(parent, absolute) ||
        snprintf(folder->path, sizeof folder->path, "%s/weft-fmu-XXXXXX", absolute) >= PATH_MAX / 2 ||
        !mkdtemp(folder->path)) {
        *folder->path = '\0';
        return wc_fault(report, "cannot make a folder in %s to unpack it into: %s", parent, strerror(errno));
    }
    int error = wc_keeper_start(&folder->keeper, folder->path);
    return !error || wc_fault(report, "cannot start a process: %s", strerror(error));
}

static bool write_entries(struct unpacking *work, zip_uint64_t count)
{
    int root = open(work->folder->path, O_DIRECTORY | O_CLOEXEC);
    if (root < 0)
        return wc_fault(work->report, "cannot open %.200s: %s", work->folder->path, strerror(errno));
    bool written = true;
    for (zip_uint64_t i = 0; i < count && written; i++)
        written = write_entry(work, root, i);
    close(root);
    return written;
}

bool wc_unpack(const char *archive, struct wc_folder *folder, struct wc_report *report)
{
    static const char *const files[] = {"libzip.so.5", "libzip.so.4", NULL};
    static const char *const names[] = {ZIP_FUNCTIONS(WC_NAME_OF) NULL};
    struct unpacking work = {.folder = folder, .report = report};
    struct stat about;
    *folder = (struct wc_folder){0};
    if (stat(archive, &about) || access(archive, R_OK))
        return wc_fault(report, "cannot read it: %s", strerror(errno));
    if (!S_ISREG(about.st_mode))
        return wc_fault(report, "it is not a file; a unit is a zip archive");
    if (!wc_borrow(files, names, &work.lib, report))
        return false;
    int code;
    work.zip = work.lib.zip_open(archive, ZIP_RDONLY, &code);
    if (!work.zip) {
        zip_error_t error;
        work.lib.zip_error_init_with_code(&error, code);
        wc_fault(report, "it is damaged, or not a zip archive: %s", work.lib.zip_error_strerror(&error));
        work.lib.zip_error_fini(&error);
        return false;
    }
    zip_uint64_t count = (zip_uint64_t)work.lib.zip_get_num_entries(work.zip, 0);
    bool done = check_entries(&work, count, (uint64_t)about.st_size) && make_folder(folder, report) &&
                write_entries(&work, count);
    work.lib.zip_discard(work.zip);
    if (!done)
        wc_remove_folder(folder);
    return done;
}

static int remove_entry(const char *path, const struct stat *about, int kind, struct FTW *place)
{
    (void)about;
    (void)kind;
    (void)place;
    remove(path);
    return 0;
}

void wc_remove_folder(struct wc_folder *folder)
{
    if (*folder->path)
        nftw(folder->path, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
    *folder->path = '\0';
    wc_keeper_stop(&folder->keeper);
}
