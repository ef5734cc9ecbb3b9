#include "run/spool.h"

#include <errno.h>
#include <semaphore.h>

#include "cli/app.h"

enum { BUFFERS = 4 };

struct buffer {
    FILE *file;
    size_t size;
    char bytes[SPOOL_FULL + SPOOL_SLACK];
};

/* Buffers are used in turn. The `unwritten` ones before `filling` are the writer's until it posts `written`.
 */
static struct {
    struct buffer buffers[BUFFERS];
    size_t filling, unwritten;
    sem_t queued, written;
    int failure; /* the writer's errno */
    bool tried, threaded;
} spool;

static void await(sem_t *semaphore)
{
    while (sem_wait(semaphore) && errno == EINTR)
        continue;
}

static void *write_queued(void *unused)
{
    for (size_t at = 0;; at = (at + 1) % BUFFERS) {
        await(&spool.queued);
        const struct buffer *buffer = &spool.buffers[at];
        if (fwrite(buffer->bytes, 1, buffer->size, buffer->file) < buffer->size)
            spool.failure = errno;
        sem_post(&spool.written);
    }
    return unused;
}

char *spool_buffer(void)
{
    return spool.buffers[spool.filling].bytes;
}

char *spool_write(FILE *file, const char *end)
{
    if (!spool.tried) {
        pthread_t writer;
        spool.tried = true;
        spool.threaded = !sem_init(&spool.queued, 0, 0) && !sem_init(&spool.written, 0, 0) &&
                         start_thread(&writer, write_queued) && !pthread_detach(writer);
    }
    if (!spool.threaded) {
        spool_finish(file, end);
        return spool_buffer();
    }
    struct buffer *buffer = &spool.buffers[spool.filling];
    buffer->file = file;
    buffer->size = (size_t)(end - buffer->bytes);
    sem_post(&spool.queued);
    spool.filling = (spool.filling + 1) % BUFFERS;
    if (spool.unwritten == BUFFERS - 1)
        await(&spool.written);
    else
        spool.unwritten++;
    return spool_buffer();
}

void spool_finish(FILE *file, const char *end)
{
    for (; spool.unwritten; spool.unwritten--)
        await(&spool.written);
    fwrite(spool_buffer(), 1, (size_t)(end - spool_buffer()), file);
    if (spool.failure)
        errno = spool.failure;
}
