/* The one place where files become text: encodings, line ends and look-alike characters end here. */
#include "text/source.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

enum { LARGEST_FILE = 1 << 30, MOST_FILES = 10000, READ_CHUNK = 1 << 16, DOS_END = 0x1A };

/* Respells the last part of `path`, from `part` on, as its folder has it. The least match wins, so that
 * every rank picks the same one. */
static void match_case(char *path, char *part)
{
    if (!access(path, F_OK))
        return;
    char first = *part, found[NAME_MAX + 1] = "";
    *part = '\0';
    DIR *folder = opendir(*path ? path : ".");
    *part = first;
    if (!folder)
        return;
    for (const struct dirent *entry; (entry = readdir(folder));)
        if (!strcasecmp(entry->d_name, part) && (!*found || strcmp(entry->d_name, found) < 0))
            snprintf(found, sizeof found, "%s", entry->d_name);
    closedir(folder);
    memcpy(part, found, strlen(found));
}

static char *resolve(struct cd_context *context, const char *beside, const char *name)
{
    const char *slash = beside && *name != '/' ? strrchr(beside, '/') : NULL;
    size_t folder = slash ? (size_t)(slash + 1 - beside) : 0;
    char *path = cd_new(context, folder + strlen(name) + 1, 1);
    snprintf(path, folder + strlen(name) + 1, "%.*s%s", (int)folder, slash ? beside : "", name);
    if (!access(path, F_OK))
        return path;
    for (char *part = path + folder, *end = part;; end++) {
        char separator = *end;
        if (separator && separator != '/' && separator != '\\')
            continue;
        *end = '\0';
        if (end > part)
            match_case(path, part);
        if (!separator)
            return path;
        *end = '/';
        part = end + 1;
    }
}

/* Returns an errno, or 0. It must not jump while the file is open. */
static int slurp(weft_sim *sim, int file, bool may_stream, struct cd_bytes *bytes)
{
    struct stat about;
    if (fstat(file, &about))
        return errno;
    if (!may_stream && !S_ISREG(about.st_mode) && !S_ISDIR(about.st_mode))
        return ESPIPE;
    if (about.st_size > LARGEST_FILE)
        return EFBIG;
    for (;;) {
        if (bytes->capacity - bytes->count < 2) {
            size_t capacity = bytes->capacity ? 2 * bytes->capacity + READ_CHUNK : (size_t)about.st_size + 2;
            char *items =
                weft_reserve(sim, bytes->items, capacity < LARGEST_FILE + 3 ? capacity : LARGEST_FILE + 3);
            if (!items)
                return ENOMEM;
            *bytes = (struct cd_bytes){items, bytes->count,
                                       capacity < LARGEST_FILE + 3 ? capacity : LARGEST_FILE + 3};
        }
        ssize_t got = read(file, bytes->items + bytes->count, bytes->capacity - bytes->count - 1);
        if (got == 0 || (got < 0 && errno != EINTR))
            return got ? errno : 0;
        bytes->count += got > 0 ? (size_t)got : 0;
        if (bytes->count > LARGEST_FILE)
            return EFBIG;
        /* Such as /dev/zero, which would otherwise be read up to the limit. */
        if (!S_ISREG(about.st_mode) && bytes->count >= 8 && !memcmp(bytes->items, "\0\0\0\0\0\0\0", 8))
            return 0;
    }
}

enum encoding { BYTES, UTF16_LITTLE, UTF16_BIG };

struct decoder {
    const unsigned char *at, *end;
    enum encoding encoding;
};

/* Without a byte-order mark, UTF-16 shows by the zero half of its first ASCII character. */
static enum encoding detect(const unsigned char *data, size_t size)
{
    if (size < 2)
        return BYTES;
    if ((data[0] == 0xFF && data[1] == 0xFE) || (data[0] && !data[1]))
        return UTF16_LITTLE;
    return (data[0] == 0xFE && data[1] == 0xFF) || (!data[0] && data[1]) ? UTF16_BIG : BYTES;
}

static uint32_t next_utf16_unit(struct decoder *decoder)
{
    const unsigned char *at = decoder->at;
    if (decoder->end - at < 2)
        return *decoder->at++;
    decoder->at += 2;
    return decoder->encoding == UTF16_LITTLE ? (uint32_t)(at[0] | at[1] << 8)
                                             : (uint32_t)(at[0] << 8 | at[1]);
}

/* A byte that starts no valid UTF-8 sequence is Latin-1, but for the dash of Windows-1252. */
static uint32_t next_character(struct decoder *decoder)
{
    if (decoder->encoding != BYTES)
        return next_utf16_unit(decoder);
    uint32_t first = *decoder->at++;
    int more = first >= 0xF5 ? 0 : first >= 0xF0 ? 3 : first >= 0xE0 ? 2 : first >= 0xC2;
    uint32_t code = first & (0x3FU >> more);
    int valid = 0;
    for (; valid < more && decoder->at + valid < decoder->end && (decoder->at[valid] & 0xC0) == 0x80; valid++)
        code = code << 6 | (decoder->at[valid] & 0x3F);
    if (!more || valid < more || code < 0x80)
        return first == 0x96 ? 0x2013 : first;
    decoder->at += more;
    return code;
}

/* Terminals obey the second block of control characters too, and the others here have no UTF-8. */
static bool is_unprintable(uint32_t code)
{
    return (code >= 0x80 && code < 0xA0) || (code >= 0xD800 && code < 0xE000) || code > 0x10FFFF;
}

static size_t put_character(char *out, uint32_t code)
{
    if (code == 0xFEFF || (code >= 0x200B && code <= 0x200F) || code == 0x2060 || code == 0xAD)
        return 0; /* marks with no width */
    if (code == 0xA0 || (code >= 0x2000 && code <= 0x200A) || code == 0x202F || code == 0x3000 ||
        code == DOS_END || code == '\f' || code == '\v')
        code = ' ';
    else if (code == 0x2212 || code == 0xFE63 || code == 0xFF0D || (code >= 0x2010 && code <= 0x2013))
        code = '-';
    else if (code == '\r' || code == 0x2028 || code == 0x2029)
        code = '\n';
    else if (is_unprintable(code))
        code = 0xFFFD;
    size_t more = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
    out[0] = (char)(more ? (0xFF80U >> more) | code >> 6 * more : code);
    for (size_t i = 1; i <= more; i++)
        out[i] = (char)(0x80 | (code >> 6 * (more - i) & 0x3F));
    return more + 1;
}

static bool is_plain(const unsigned char *data, size_t size)
{
    unsigned char odd = 0;
    for (size_t i = 0; i < size; i++)
        odd |= (unsigned char)((data[i] >= 0x80) | ((data[i] < ' ') & (data[i] != '\n') & (data[i] != '\t')));
    return !odd;
}

void cd_normalise(struct cd_context *context, struct cd_bytes *bytes)
{
    const unsigned char *data = (const unsigned char *)bytes->items;
    if (is_plain(data, bytes->count))
        return;
    struct decoder decoder = {data, data + bytes->count, detect(data, bytes->count)};
    char *plain = cd_resize(context, NULL, bytes->count + 1, 3);
    size_t size = 0;
    for (uint32_t code, previous = 0; decoder.at < decoder.end; previous = code) {
        code = next_character(&decoder);
        if (code != '\n' || previous != '\r')
            size += put_character(plain + size, code);
    }
    /* Old editors padded a file's last block. */
    size_t unpadded = size;
    while (unpadded && !plain[unpadded - 1])
        unpadded--;
    cd_resize(context, bytes->items, 0, 0);
    *bytes = (struct cd_bytes){plain, unpadded ? unpadded : size, 0};
}

static struct cd_text *add_text(struct cd_context *context, const char *path, const char *data, size_t size)
{
    struct cd_text *text = cd_new(context, 1, sizeof *text);
    *text = (struct cd_text){.path = path, .data = data, .size = size};
    CD_PUSH(context, context->texts, text);
    return text;
}

const struct cd_text *cd_adopt(struct cd_context *context, const char *label, const char *data)
{
    return add_text(context, label, data, strlen(data));
}

static const struct cd_text *without_nul(struct cd_context *context, const struct cd_text *text)
{
    if (strlen(text->data) < text->size)
        cd_error(context, text->data + strlen(text->data),
                 "this is not text in UTF-8, UTF-16 or Latin-1: it has a NUL byte");
    return text;
}

static const char *read_problem(int error)
{
    return error == EFBIG    ? "it is over the limit of 1 GiB"
           : error == ESPIPE ? "a model may name only ordinary files, not a pipe or a device"
                             : strerror(error);
}

const char *cd_find_file(struct cd_context *context, const char *beside, const char *name)
{
    const char *path = resolve(context, beside, name);
    if (beside && access(path, F_OK)) {
        /* A path from the author's own disk, or one from the working folder as CD++ would take it. */
        const char *base = name + strlen(name), *from_here = resolve(context, NULL, name);
        while (base > name && !strchr("/\\", base[-1]))
            base--;
        bool foreign = *name == '/' || *name == '\\' || (*name && name[1] == ':');
        const char *moved = foreign ? resolve(context, beside, base) : from_here;
        path = access(moved, F_OK) ? path : moved;
    }
    return path;
}

/* The file's entry among the model's files. Its data is NULL until it has been read. */
static struct cd_text *listed_file(struct cd_context *context, const char *at, const char *path)
{
    for (size_t i = 0; i < context->texts.count; i++)
        if (context->texts.items[i]->is_file && !strcmp(context->texts.items[i]->path, path))
            return context->texts.items[i];
    if (context->texts.count >= MOST_FILES)
        cd_error(context, at, "a model may read at most %d files", MOST_FILES);
    struct cd_text *text = add_text(context, path, NULL, 0);
    text->is_file = true;
    return text;
}

const char *cd_list_file(struct cd_context *context, const char *at, const char *beside, const char *name)
{
    const char *path = cd_find_file(context, beside, name);
    struct stat about;
    if (access(path, R_OK) || stat(path, &about))
        cd_error(context, at, "cannot read %s: %s", path, read_problem(errno));
    if (!S_ISREG(about.st_mode))
        cd_error(context, at, "cannot read %s: %s", path,
                 read_problem(S_ISDIR(about.st_mode) ? EISDIR : ESPIPE));
    return listed_file(context, at, path)->path;
}

const struct cd_text *cd_read(struct cd_context *context, const char *at, const char *beside,
                              const char *name)
{
    const char *path = cd_find_file(context, beside, name);
    struct cd_text *text = listed_file(context, at, path);
    if (text->data)
        return without_nul(context, text);

    struct cd_bytes bytes = {0};
    /* The user may name a pipe. One that a model names could leave it waiting for ever. */
    bool may_stream = !at;
    int file = open(path, O_RDONLY | O_CLOEXEC | (may_stream ? 0 : O_NONBLOCK));
    int error = file < 0 ? errno : slurp(context->sim, file, may_stream, &bytes);
    if (file >= 0)
        close(file);
    if (error == ENOMEM)
        cd_check(context, at, WEFT_ERROR_MEMORY);
    if (error || !bytes.items)
        cd_error(context, at, "cannot read %s: %s", path, read_problem(error));
    cd_normalise(context, &bytes);
    text->data = bytes.items;
    text->size = bytes.count;
    return without_nul(context, text);
}

const struct cd_text *cd_read_named(struct cd_context *context, const char *model_path, const char *name)
{
    bool beside =
        access(resolve(context, NULL, name), F_OK) && !access(resolve(context, model_path, name), F_OK);
    return cd_read(context, NULL, beside ? model_path : NULL, name);
}
