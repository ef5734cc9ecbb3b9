#include "run/files.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "run/spool.h"

/* The buffer is small beside a log's pieces, which then mostly bypass it. */
enum { BUFFER_SIZE = 1 << 15, SAMPLE_SIZE = 4096 };

void files_add_input(struct files *files, const char *path)
{
    if (path)
        APPEND(files->inputs, files->input_count, path);
}

void files_add_model_inputs(struct files *files, weft_cells *cells)
{
    for (size_t i = 0; weft_cells_file_at(cells, i); i++)
        files_add_input(files, format_text("%s", weft_cells_file_at(cells, i)));
}

struct output *files_add_output(struct files *files, const char *option, const char *path, bool resumable)
{
    if (!path || !is_first_process())
        return NULL;
    struct output *output = allocate(NULL, 1, sizeof *output);
    *output = (struct output){.option = option, .path = path, .resumable = resumable};
    APPEND(files->outputs, files->output_count, output);
    return output;
}

static bool same_file(const char *a, const char *b)
{
    struct stat first, second;
    return !stat(a, &first) && !stat(b, &second) && S_ISREG(first.st_mode) && first.st_dev == second.st_dev &&
           first.st_ino == second.st_ino;
}

weft_status files_check_distinct(const struct files *files, const char *option, const char *path,
                                 const char *allowed_input)
{
    for (size_t i = 0; i < files->input_count; i++)
        if (files->inputs[i] != allowed_input && same_file(files->inputs[i], path))
            return usage_error("--%s %s is also an input, and would be overwritten", option, path);
    for (size_t i = 0; i < app.setting_count; i++) {
        const struct setting *setting = &app.settings[i];
        bool is_input = !strcmp(setting->name, "config") || !strcmp(setting->name, "plugin") ||
                        !strcmp(setting->name, "throttle");
        if (is_input && same_file(setting->value, path))
            return usage_error("--%s %s is also an input, and would be overwritten", option, path);
    }
    for (size_t i = 0; i < files->output_count; i++) {
        const struct output *other = files->outputs[i];
        if (other->regular && same_file(other->path, path))
            return usage_error("--%s and --%s are the same file, %s", other->option, option, path);
    }
    return WEFT_OK;
}

static weft_status open_output(struct files *files, struct output *output)
{
    if (!strcmp(output->path, "-") || !strcmp(output->path, "/dev/stdout")) {
        output->file = stdout;
        return WEFT_OK;
    }
    weft_status status = files_check_distinct(files, output->option, output->path, NULL);
    if (status)
        return status;
    struct stat about;
    output->created = lstat(output->path, &about);
    int file = open(output->path, O_WRONLY | O_CREAT | O_CLOEXEC, 0666);
    output->file = file < 0 ? NULL : fdopen(file, "w");
    if (!output->file)
        return usage_error("cannot write %s: %s", output->path, strerror(errno));
    output->regular = !fstat(file, &about) && S_ISREG(about.st_mode);
    setvbuf(output->file, allocate(NULL, BUFFER_SIZE, 1), _IOFBF, BUFFER_SIZE);
    return WEFT_OK;
}

weft_status files_open(struct files *files)
{
    weft_status status = WEFT_OK;
    for (size_t i = 0; i < files->output_count && !status; i++)
        status = open_output(files, files->outputs[i]);
    return status;
}

static weft_status write_failure(const struct output *output)
{
    spool_drain(); /* for its errno */
    return weft_raise(app.sim, WEFT_ERROR_IO, "cannot write %s: %s",
                      output->file == stdout ? "to standard output" : output->path, strerror(errno));
}

/* A hash of the sample that ends at `end`, or -1 if the file is shorter. Two of these recognise a file. */
static json_int_t sample(const struct output *output, json_int_t end)
{
    char bytes[SAMPLE_SIZE];
    size_t size = end < SAMPLE_SIZE ? (size_t)end : SAMPLE_SIZE;
    int file = end < 0 ? -1 : open(output->path, O_RDONLY | O_CLOEXEC);
    bool whole = file >= 0 && pread(file, bytes, size, (off_t)end - (off_t)size) == (ssize_t)size;
    if (file >= 0)
        close(file);
    return whole ? (json_int_t)(XXH3_64bits(bytes, size) >> 11) : -1;
}

static json_int_t head_sample(const struct output *output, json_int_t bytes)
{
    return sample(output, bytes < SAMPLE_SIZE ? bytes : SAMPLE_SIZE);
}

static weft_status find_start(struct output *output, const json_t *position, off_t *start)
{
    json_int_t bytes, head, tail;
    *start = 0;
    if (!output->regular ||
        json_unpack((json_t *)position, "{sIsIsI}", "bytes", &bytes, "head", &head, "tail", &tail) ||
        bytes <= 0)
        return WEFT_OK;
    if (head_sample(output, bytes) != head) {
        weft_log(app.sim, "%s does not continue the checkpoint's %s, so it gets only what comes after",
                 output->path, output->option);
        return WEFT_OK;
    }
    if (sample(output, bytes) != tail)
        return usage_error(
            "%s begins like the checkpoint's %s, but has been cut short or changed; name a new file",
            output->path, output->option);
    output->continued = true;
    *start = (off_t)bytes;
    return WEFT_OK;
}

/* After a truncation ext4 makes the next close write the whole file out, which for a large log doubles the
 * time. So the next close is made now. */
static bool cut_at(const struct output *output, off_t size)
{
    if (ftruncate(fileno(output->file), size) || fseeko(output->file, size, SEEK_SET))
        return false;
    int again = open(output->path, O_WRONLY | O_CLOEXEC);
    if (again >= 0)
        close(again);
    return true;
}

weft_status files_begin(struct files *files, const json_t *positions)
{
    off_t *starts = allocate(NULL, files->output_count, sizeof *starts);
    for (size_t i = 0; i < files->output_count; i++) {
        weft_status status =
            find_start(files->outputs[i], json_object_get(positions, files->outputs[i]->option), &starts[i]);
        if (status)
            return status;
    }
    for (size_t i = 0; i < files->output_count; i++) {
        struct output *output = files->outputs[i];
        if (output->regular && !cut_at(output, starts[i]))
            return write_failure(output);
    }
    return WEFT_OK;
}

void sync_folder_of(const char *path)
{
    char *real = realpath(path, NULL);
    int folder = real ? open(dirname(real), O_RDONLY | O_DIRECTORY | O_CLOEXEC) : -1;
    free(real);
    if (folder >= 0) {
        fsync(folder); /* some file systems cannot, and need not */
        close(folder);
    }
}

weft_status files_sync(struct files *files)
{
    spool_drain();
    for (size_t i = 0; i < files->output_count; i++) {
        struct output *output = files->outputs[i];
        struct stat about;
        bool on_disk =
            !fstat(fileno(output->file), &about) && S_ISREG(about.st_mode); /* standard output too */
        if (fflush(output->file) || ferror(output->file) || (on_disk && fsync(fileno(output->file))))
            return write_failure(output);
        if (output->regular && !output->name_synced)
            sync_folder_of(output->path);
        output->name_synced = true;
    }
    return WEFT_OK;
}

weft_status files_record(struct files *files, json_t *positions)
{
    weft_status status = files_sync(files);
    if (status)
        return status;
    for (size_t i = 0; i < files->output_count; i++) {
        const struct output *output = files->outputs[i];
        if (!output->regular || !output->resumable)
            continue;
        json_int_t bytes = ftello(output->file);
        json_object_set_new(positions, output->option,
                            json_pack("{sIsIsI}", "bytes", bytes, "head", head_sample(output, bytes), "tail",
                                      sample(output, bytes)));
    }
    return WEFT_OK;
}

weft_status files_check(struct files *files)
{
    for (size_t i = 0; i < files->output_count; i++)
        if (ferror(files->outputs[i]->file))
            return write_failure(files->outputs[i]);
    return WEFT_OK;
}

weft_status files_flush(struct files *files)
{
    spool_drain();
    for (size_t i = 0; i < files->output_count; i++)
        fflush(files->outputs[i]->file);
    return files_check(files);
}

weft_status files_close(struct files *files, weft_status status)
{
    spool_drain();
    for (size_t i = 0; i < files->output_count; i++) {
        struct output *output = files->outputs[i];
        if (!output->file)
            continue;
        bool unused = status == WEFT_ERROR_USAGE || !output->resumable;
        if (status < 0 && unused && output->created && ftello(output->file) == 0)
            unlink(output->path);
        bool failed = ferror(output->file);
        failed |= (output->file == stdout ? fflush(stdout) : fclose(output->file)) != 0;
        if (failed && status >= 0)
            status = write_failure(output);
        output->file = NULL;
    }
    return status;
}

bool files_use_stdout(const struct files *files)
{
    for (size_t i = 0; i < files->output_count; i++)
        if (files->outputs[i]->file == stdout)
            return true;
    return false;
}
