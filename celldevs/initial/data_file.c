#include "initial/data_file.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "initial/initial.h"
#include "text/source.h"

enum { PIECE_SIZE = 1 << 20, LONGEST_LINE = 1 << 30 };

/* Returns the open file, or -1 with errno set. A pipe must not keep the load waiting. */
static int open_and_describe(const char *path, struct stat *about)
{
    int descriptor = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (descriptor < 0 || !fstat(descriptor, about))
        return descriptor;
    int error = errno;
    close(descriptor);
    errno = error;
    return -1;
}

/* Returns what is wrong with the file, or NULL. */
static const char *describe(struct cd_data_file *file)
{
    struct stat about;
    int descriptor = open_and_describe(file->path, &about);
    if (descriptor < 0)
        return strerror(errno);
    close(descriptor);
    file->size = (uint64_t)about.st_size;
    file->modified = about.st_mtim;
    return S_ISREG(about.st_mode)   ? NULL
           : S_ISDIR(about.st_mode) ? strerror(EISDIR)
                                    : "a model may name only ordinary files, not a pipe or a device";
}

static struct cd_data_file *find(struct cd_context *context, const char *at, const char *beside,
                                 const char *name)
{
    struct cd_data_file *file = cd_new(context, 1, sizeof *file);
    const char *path = cd_find_file(context, beside, name);
    *file = (struct cd_data_file){context, at, path, path};
    char folder[PATH_MAX];
    if (*path != '/' && getcwd(folder, sizeof folder)) {
        char *whole = cd_new(context, strlen(folder) + strlen(path) + 2, 1);
        stpcpy(stpcpy(stpcpy(whole, folder), "/"), path);
        file->whole_path = whole;
    }
    return file;
}

/* The entry among the context's texts lets messages point into the piece in hand. */
static void enrol(struct cd_space *space, struct cd_data_file *file)
{
    file->piece = cd_new(file->context, 1, sizeof *file->piece);
    *file->piece = (struct cd_text){.path = file->path, .data = cd_copy(file->context, "", 0)};
    CD_PUSH(file->context, file->context->texts, file->piece);
    CD_PUSH(file->context, space->initials->files, file->path);
}

struct cd_data_file *cd_data_open(struct cd_space *space, const char *at, const char *beside,
                                  const char *name)
{
    struct cd_context *context = &space->model->context;
    struct cd_data_file *file = find(context, at, beside, name);
    const char *problem = describe(file);
    if (problem)
        cd_error(context, at, "cannot read %s: %s", file->path, problem);
    enrol(space, file);
    return file;
}

/* Only text with no NUL byte can be cut at any newline byte, and UTF-16 shows by its first bytes. */
static bool can_be_cut(const struct cd_data_file *file)
{
    char start[8];
    cd_data_read(file, 0, start, sizeof start);
    return !memchr(start, 0, sizeof start) && (unsigned char)*start < 0xFE;
}

struct cd_data_file *cd_data_open_text(struct cd_space *space, const char *at, const char *beside,
                                       const char *name)
{
    struct cd_context *context = &space->model->context;
    struct cd_data_file *file = find(context, at, beside, name);
    if (!describe(file) && file->size > PIECE_SIZE && can_be_cut(file))
        enrol(space, file);
    else
        file->text = cd_read(context, at, beside, name);
    return file;
}

void cd_data_read(const struct cd_data_file *file, uint64_t offset, void *data, size_t size)
{
    if (offset > file->size || size > file->size - offset)
        cd_error(file->context, file->at, "%s is cut short", file->path);
    struct stat about = {0};
    int descriptor = open_and_describe(file->whole_path, &about), error = descriptor < 0 ? errno : 0;
    bool is_same =
        error || ((uint64_t)about.st_size == file->size && about.st_mtim.tv_sec == file->modified.tv_sec &&
                  about.st_mtim.tv_nsec == file->modified.tv_nsec);
    for (size_t done = 0; done < size && is_same && !error;) {
        ssize_t got = pread(descriptor, (char *)data + done, size - done, (off_t)(offset + done));
        error = got < 0 && errno != EINTR ? errno : 0;
        is_same = got != 0;
        done += got > 0 ? (size_t)got : 0;
    }
    if (descriptor >= 0)
        close(descriptor);
    if (error || !is_same)
        cd_error(file->context, file->at, "cannot read %s: %s", file->path,
                 error ? strerror(error) : "it has changed since the model was loaded");
}

static void drop_piece(const struct cd_data_file *file)
{
    if (!file->piece || !file->piece->size)
        return;
    cd_resize(file->context, (char *)file->piece->data, 0, 0);
    file->piece->data = "";
    file->piece->size = 0;
}

void cd_data_stop(struct cd_lines *lines)
{
    drop_piece(lines->file);
    lines->offset = lines->file->size;
    lines->rest.at = lines->rest.end;
}

struct cd_lines cd_data_lines(struct cd_data_file *file)
{
    if (file->text)
        return (struct cd_lines){file, file->size, cd_scan_text(file->context, file->text)};
    drop_piece(file);
    file->piece->lines_before = 0;
    return (struct cd_lines){file, 0, {file->context}};
}

/* The length of the whole lines. A carriage return at the very end may be half of a line's end. */
static size_t whole_lines(const char *bytes, size_t size)
{
    size_t length = size - (bytes[size - 1] == '\r');
    while (length && bytes[length - 1] != '\n' && bytes[length - 1] != '\r')
        length--;
    return length;
}

static struct cd_bytes read_whole_lines(struct cd_lines *lines)
{
    const struct cd_data_file *file = lines->file;
    uint64_t left = file->size - lines->offset;
    struct cd_bytes bytes = {0};
    for (size_t size = PIECE_SIZE; !bytes.count; size *= 2) {
        if (size > LONGEST_LINE)
            cd_error(file->context, file->at, "cannot read %s: a line is over the limit of 1 GiB",
                     file->path);
        size_t had = bytes.capacity;
        bytes.capacity = size < left ? size : (size_t)left;
        bytes.items = cd_resize(file->context, bytes.items, bytes.capacity + 1, 1);
        cd_data_read(file, lines->offset + had, bytes.items + had, bytes.capacity - had);
        /* NUL bytes are refused soon, and there may be no end of them. */
        bool is_last = bytes.capacity == left || memchr(bytes.items + had, 0, bytes.capacity - had);
        bytes.count = is_last ? bytes.capacity : whole_lines(bytes.items, bytes.capacity);
    }
    bytes.items[bytes.count] = '\0';
    lines->offset += bytes.count;
    return bytes;
}

static void next_piece(struct cd_lines *lines)
{
    const struct cd_data_file *file = lines->file;
    struct cd_text *piece = file->piece;
    for (size_t i = 0; i < piece->size; i++)
        piece->lines_before += piece->data[i] == '\n';
    drop_piece(file);
    struct cd_bytes bytes = read_whole_lines(lines);
    bool has_nul = memchr(bytes.items, 0, bytes.count);
    cd_normalise(file->context, &bytes);
    piece->data = bytes.items;
    piece->size = bytes.count;
    if (strlen(piece->data) < piece->size || (has_nul && lines->offset < file->size))
        cd_error(file->context, piece->data + strlen(piece->data),
                 "this is not text in UTF-8, UTF-16 or Latin-1: it has a NUL byte");
    lines->rest = cd_scan_text(file->context, piece);
}

bool cd_data_next_line(struct cd_lines *lines, struct cd_scan *line)
{
    while (!cd_next_line(&lines->rest, line)) {
        if (lines->offset == lines->file->size) {
            cd_data_stop(lines);
            return false;
        }
        next_piece(lines);
    }
    lines->is_unended = lines->rest.at == lines->rest.end && lines->rest.end[-1] != '\n';
    return true;
}
