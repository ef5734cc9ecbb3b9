#include "run/spool.h"

#include <errno.h>
#include <semaphore.h>

enum { FEWEST_JOBS = 8, MOST_JOBS = 256, JOB_CHANGES = 4096, FEW_CHANGES = 1024 };

struct job {
    FILE *file;
    struct number_format format;
    double time;
    const weft_space_info *space;
    size_t count;
    weft_change changes[JOB_CHANGES];
};

/* The first `ring` jobs are used in turn. The `unwritten` ones before `next` are the writer's until it posts
 * `written`. `ring` only grows, and only while the writer has none. */
static struct {
    struct job jobs[MOST_JOBS];
    size_t ring, next, unwritten;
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
    for (size_t at = 0;;) {
        await(&spool.queued);
        const struct job *job = &spool.jobs[at];
        write_log_lines(job->file, job->format, job->time, job->space, job->changes, job->count);
        if (!spool.failure && ferror(job->file))
            spool.failure = errno;
        at = (at + 1) % spool.ring;
        sem_post(&spool.written);
    }
    return unused;
}

static bool has_writer(void)
{
    if (!spool.tried) {
        pthread_t writer;
        spool.tried = true;
        spool.threaded = !sem_init(&spool.queued, 0, 0) && !sem_init(&spool.written, 0, 0) &&
                         start_thread(&writer, write_queued) && !pthread_detach(writer);
    }
    return spool.threaded;
}

/* The ring holds a busy cycle's changes, so that the next cycle is simulated while they are written. More
 * would gain nothing, and a small model's memory would grow until it had been round. */
static void fit_ring(const weft_space_info *space)
{
    size_t wanted = FEWEST_JOBS + space->cells / JOB_CHANGES;
    if (wanted > MOST_JOBS)
        wanted = MOST_JOBS;
    if (wanted > spool.ring) {
        spool_drain();
        spool.ring = wanted;
    }
}

/* False, with nothing queued, if there is a tuple: its items would not outlast the call. */
static bool queue(FILE *file, struct number_format format, double time, const weft_space_info *space,
                  const weft_change *changes, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (changes[i].length)
            return false;
    fit_ring(space);
    if (spool.unwritten == spool.ring) {
        await(&spool.written);
        spool.unwritten--;
    }
    struct job *job = &spool.jobs[spool.next];
    memcpy(job->changes, changes, count * sizeof *changes);
    job->file = file;
    job->format = format;
    job->time = time;
    job->space = space;
    job->count = count;
    spool.next = (spool.next + 1) % spool.ring;
    spool.unwritten++;
    sem_post(&spool.queued);
    return true;
}

void spool_log_lines(FILE *file, struct number_format format, double time, const weft_space_info *space,
                     const weft_change *changes, size_t count)
{
    while (spool.unwritten && !sem_trywait(&spool.written))
        spool.unwritten--;
    /* Other outputs may go to standard output too, and must keep their places among the log's lines. */
    bool later = file != stdout && (count > FEW_CHANGES || spool.unwritten) && has_writer();
    for (size_t part; later && count; changes += part, count -= part) {
        part = count < JOB_CHANGES ? count : JOB_CHANGES;
        if (!queue(file, format, time, space, changes, part))
            break;
    }
    if (!count)
        return;
    spool_drain();
    write_log_lines(file, format, time, space, changes, count);
}

void spool_drain(void)
{
    for (; spool.unwritten; spool.unwritten--)
        await(&spool.written);
    if (spool.failure)
        errno = spool.failure;
}
