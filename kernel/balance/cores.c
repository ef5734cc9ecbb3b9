#include "balance/cores.h"

#include <ctype.h>
#include <fcntl.h>
#include <math.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/node.h"

/* At this load, two threads in three share a core. */
static const double crowded_load = 1.5;
/* A thread that has gone to sleep may be counted until the scheduler's next tick, up to 4 ms later. */
static const double lasting_seconds = 4.5e-3;
/* The system counts idle time in hundredths of a second. */
static const double least_watch = 0.04;

/* The fourth field of /proc/loadavg begins with their number. */
static long threads_ready(int load_file)
{
    char text[128] = "";
    const char *slash = pread(load_file, text, sizeof text - 1, 0) > 0 ? strchr(text, '/') : NULL;
    const char *space = slash ? memrchr(text, ' ', (size_t)(slash - text)) : NULL;
    return space ? strtol(space, NULL, 10) : 0;
}

/* To yield, and see how long that takes, would show no process of another session or control group. */
bool wf_host_is_crowded(void)
{
    int load_file = open("/proc/loadavg", O_RDONLY | O_CLOEXEC);
    if (load_file < 0)
        return false;
    double crowd = crowded_load * (double)sysconf(_SC_NPROCESSORS_ONLN), start = wf_wall_seconds();
    bool is_crowded;
    do
        is_crowded = (double)threads_ready(load_file) >= crowd;
    while (is_crowded && wf_wall_seconds() - start < lasting_seconds);
    close(load_file);
    return is_crowded;
}

/* Of a line of /proc/stat that is for one of the `allowed` processors: its ticks idle, waiting for I/O,
 * or given to processes that would make way. */
static double idle_ticks_in(const char *line, const cpu_set_t *allowed, bool nice_make_way)
{
    enum { NICE = 1, IDLE = 3, IO_WAIT };
    char *rest;
    if (!isdigit((unsigned char)line[strlen("cpu")]))
        return 0;
    size_t processor = strtoul(line + strlen("cpu"), &rest, 10);
    double ticks = 0;
    for (int field = 0; field <= IO_WAIT && processor < CPU_SETSIZE && CPU_ISSET(processor, allowed);
         field++) {
        unsigned long long count = strtoull(rest, &rest, 10);
        ticks += (field == NICE && nice_make_way) || field >= IDLE ? (double)count : 0;
    }
    return ticks;
}

/* Since the machine started, or NaN. Some sandboxes give only zeros. */
static double idle_seconds(void)
{
    cpu_set_t allowed;
    FILE *file = sched_getaffinity(0, sizeof allowed, &allowed) ? NULL : fopen("/proc/stat", "re");
    if (!file)
        return NAN;
    bool nice_make_way = getpriority(PRIO_PROCESS, 0) <= 0;
    double ticks = 0;
    for (char line[256]; fgets(line, sizeof line, file) && !strncmp(line, "cpu", strlen("cpu"));)
        ticks += idle_ticks_in(line, &allowed, nice_make_way);
    fclose(file);
    return ticks > 0 ? ticks / (double)sysconf(_SC_CLK_TCK) : NAN;
}

double wf_idle_cores(struct wf_idle_watch *watch)
{
    double now = wf_wall_seconds();
    if (watch->read_at > 0 && now - watch->read_at < least_watch)
        return watch->cores;
    double idle = idle_seconds();
    double cores = watch->read_at > 0 ? (idle - watch->idle_seconds) / (now - watch->read_at) : NAN;
    *watch = (struct wf_idle_watch){now, idle, cores};
    return cores;
}
