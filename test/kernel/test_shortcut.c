#include <dirent.h>
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>

#include "shortcut/ring.h"
#include "shortcut/segment.h"
#include "shortcut/shortcut.h"
#include "support/dice.h"
#include "support/suites.h"

enum { MOST_PROCESSES = WF_MOST_SHORTCUTS + 3, LANES = 2, LARGEST = WF_LARGEST_IN_RING + 4096 };

struct letter {
    struct letter *next;
    size_t size;
    char data[];
};

/* Stands in for MPI: packets keep their order between two ends, and are slow to be seen. */
struct end {
    struct wf_transport slow, *transport;
    struct wf_options options;
    struct letter *first[WF_LANES][MOST_PROCESSES], *last[WF_LANES][MOST_PROCESSES], *lent[WF_LANES];
    uint64_t sent[LANES][MOST_PROCESSES], received[LANES][MOST_PROCESSES];
};

static struct end ends[MOST_PROCESSES];
static int processes;
static uint64_t dice, in_flight, damaged;

static void slow_send(struct wf_transport *self, enum wf_lane lane, int to, const void *data, size_t size,
                      struct wf_stamp least)
{
    (void)least;
    int from = (int)((struct end *)self - ends);
    struct letter *letter = malloc(sizeof *letter + size);
    *letter = (struct letter){NULL, size};
    memcpy(letter->data, data, size);
    *(ends[to].first[lane][from] ? &ends[to].last[lane][from]->next : &ends[to].first[lane][from]) = letter;
    ends[to].last[lane][from] = letter;
}

static bool slow_receive(struct wf_transport *self, enum wf_lane lane, int from, struct wf_packet *packet)
{
    struct end *end = (struct end *)self;
    free(end->lent[lane]);
    end->lent[lane] = NULL;
    from = roll(&dice, processes);
    for (int tries = roll(&dice, 2) * processes; tries && !end->lent[lane]; tries--) {
        from = (from + 1) % processes;
        end->lent[lane] = end->first[lane][from];
    }
    if (!end->lent[lane])
        return false;
    end->first[lane][from] = end->lent[lane]->next;
    *packet = (struct wf_packet){from, end->lent[lane]->data, end->lent[lane]->size};
    return true;
}

static void slow_close(struct wf_transport *self)
{
    struct wf_packet packet;
    for (int turn = 0; turn < 200 * WF_LANES; turn++)
        slow_receive(self, (enum wf_lane)(turn % WF_LANES), WF_ANY_RANK, &packet);
}

/* The process's open files and mappings that are segments or might be. */
static int handles(void)
{
    int count = 0;
    char line[512];
    DIR *descriptors = opendir("/proc/self/fd");
    while (readdir(descriptors))
        count++;
    closedir(descriptors);
    FILE *maps = fopen("/proc/self/maps", "r");
    while (fgets(line, sizeof line, maps))
        count += strstr(line, "memfd:weft-") != NULL;
    fclose(maps);
    return count;
}

static void open_ends(int count, uint64_t seed)
{
    processes = count;
    dice = dice_for(seed);
    in_flight = damaged = 0;
    for (struct end *end = ends; end < ends + count; end++) {
        *end = (struct end){.slow = {.send = slow_send, .receive = slow_receive, .close = slow_close}};
        wf_options_init(&end->options);
        end->transport =
            wf_shortcut_wrap(calloc(1, wf_shortcut_size(count)), &end->slow, count, &end->options);
    }
}

static void close_ends(void)
{
    for (struct end *end = ends; end < ends + processes; end++) {
        end->transport->close(end->transport);
        free(end->transport);
    }
}

/* The packet that has this number in its stream. Some are empty, and some too large for a ring. */
static size_t make_packet(uint64_t stream, uint64_t number, char data[LARGEST])
{
    uint64_t hash = mix(stream, number);
    size_t size = (hash >> 8) % (hash % 16 ? 200 : LARGEST);
    for (size_t i = 0; i < size; i++)
        data[i] = (char)((hash >> i % 57) + i);
    return size;
}

static bool is_packet(uint64_t stream, uint64_t number, const char *data, size_t size)
{
    char wanted[LARGEST];
    return size == make_packet(stream, number, wanted) && !memcmp(data, wanted, size);
}

static uint64_t stream_of(int lane, int from, int to)
{
    return mix(mix((uint64_t)lane, (uint64_t)from), (uint64_t)to);
}

static void send_some(int lane, int from, int to, int count)
{
    char data[LARGEST];
    struct wf_transport *transport = ends[from].transport;
    for (; count; count--, in_flight++) {
        size_t size = make_packet(stream_of(lane, from, to), ends[from].sent[lane][to]++, data);
        transport->send(transport, (enum wf_lane)lane, to, data, size, WF_NEVER);
    }
}

static void receive_some(int lane, int to, int tries)
{
    struct wf_transport *transport = ends[to].transport;
    for (struct wf_packet packet; tries; tries--) {
        if (!transport->receive(transport, (enum wf_lane)lane, WF_ANY_RANK, &packet))
            continue;
        /* A sender that fills the ring must not touch what is lent. */
        if (!roll(&dice, 2000))
            send_some(lane, packet.from, to, 300);
        damaged += !is_packet(stream_of(lane, packet.from, to), ends[to].received[lane][packet.from]++,
                              packet.data, packet.size);
        in_flight--;
    }
}

static void drain(void)
{
    for (int turn = 0; turn < 1000 && (in_flight || turn < 4); turn++)
        for (int each = 0; each < LANES * processes; each++)
            receive_some(each % LANES, each / LANES, 200);
    ck_assert_uint_eq(in_flight, 0);
    ck_assert_uint_eq(damaged, 0);
}

static void chatter(void)
{
    for (int turn = 0; turn < 3000; turn++) {
        int from = roll(&dice, processes), to = (from + 1 + roll(&dice, processes - 1)) % processes;
        send_some(roll(&dice, LANES), from, to, roll(&dice, 100) ? roll(&dice, 8) : 300);
        receive_some(roll(&dice, LANES), roll(&dice, processes), roll(&dice, 60));
    }
    drain();
}

LOOP_TEST(packets_keep_their_order_whichever_way_each_goes, 6)
{
    int before = handles();
    open_ends(2 + _i % 3, (uint64_t)_i);
    chatter();
    for (int i = 0; i < processes; i++)
        ck_assert_uint_gt(ends[i].transport->packets_shared, 1000);
    close_ends();
    ck_assert_int_eq(handles(), before);
}
END_TEST

TEST(a_process_that_shares_no_memory_is_reached_the_long_way)
{
    int before = handles();
    open_ends(2, 1);
    ends[1].options.shared_memory = false;
    chatter();
    ck_assert_uint_eq(ends[0].transport->packets_shared + ends[1].transport->packets_shared, 0);
    ck_assert_int_eq(handles(), before);
    close_ends();
}
END_TEST

TEST(a_hub_has_only_so_many_shortcuts)
{
    int before = handles();
    open_ends(MOST_PROCESSES, 1);
    for (int other = 1; other < processes; other++) {
        send_some(0, other, 0, WF_PACKETS_BEFORE_OFFER);
        send_some(0, 0, other, WF_PACKETS_BEFORE_OFFER);
    }
    drain();
    /* Each has two ends. */
    ck_assert_int_eq(handles() - before, 4 * (intmax_t)WF_MOST_SHORTCUTS);
    close_ends();
}
END_TEST

TEST(an_offer_that_was_never_answered_leaves_nothing)
{
    int before = handles();
    open_ends(2, 1);
    send_some(1, 0, 1, WF_PACKETS_BEFORE_OFFER - 1);
    ck_assert_int_eq(handles(), before);
    send_some(1, 0, 1, 1);
    ck_assert_int_gt(handles(), before);
    ends[0].transport->close(ends[0].transport);
    ck_assert_int_eq(handles(), before);
    while (ends[1].first[1][0])
        slow_close(&ends[1].slow);
    slow_close(&ends[1].slow);
    free(ends[0].transport);
    free(ends[1].transport);
}
END_TEST

TEST(only_the_right_ticket_opens_a_segment)
{
    struct wf_ticket ticket;
    char *made = wf_segment_make(4096, &ticket), *joined = wf_segment_join(4096, &ticket);
    ck_assert(made && joined && made != joined);
    made[7] = 'x';
    ck_assert_int_eq(joined[7], 'x');
    struct wf_ticket stranger = ticket, elsewhere = ticket;
    stranger.secret++;
    elsewhere.network++;
    ck_assert(!wf_segment_join(4096, &stranger) && !wf_segment_join(4096, &elsewhere));
    ck_assert(!wf_segment_join(8192, &ticket));
    wf_segment_withdraw(&ticket);
    ck_assert(!wf_segment_join(4096, &ticket));
    wf_segment_leave(made, 4096);
    wf_segment_leave(joined, 4096);
}
END_TEST

TEST(a_limit_on_files_refuses_a_segment_without_a_signal)
{
    struct rlimit old;
    struct wf_ticket ticket;
    getrlimit(RLIMIT_FSIZE, &old);
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){4096, old.rlim_max});
    void *segment = wf_segment_make(8192, &ticket);
    setrlimit(RLIMIT_FSIZE, &old);
    ck_assert_ptr_null(segment);
}
END_TEST

enum { RACED_PACKETS = 100000 };

static void *write_packets(void *ring)
{
    char data[LARGEST];
    for (uint64_t number = 0; number < RACED_PACKETS; number++) {
        size_t size = make_packet(0, number, data);
        while (size <= WF_LARGEST_IN_RING && !wf_ring_write(ring, number, data, size))
            sched_yield();
    }
    while (!wf_ring_write(ring, RACED_PACKETS, NULL, 0))
        sched_yield();
    return NULL;
}

TEST(a_ring_is_read_whole_while_it_is_written)
{
    static struct wf_ring ring;
    pthread_t writer;
    uint64_t wrong = 0, read = 0;
    pthread_create(&writer, NULL, write_packets, &ring);
    for (uint64_t least = 0;; read++, wf_ring_drop_first(&ring)) {
        const struct wf_ring_entry *entry;
        while (!(entry = wf_ring_first(&ring)))
            sched_yield();
        if (entry->label == RACED_PACKETS)
            break;
        wrong += entry->label < least || !is_packet(0, entry->label, entry->data, entry->size);
        least = entry->label + 1;
    }
    pthread_join(writer, NULL);
    ck_assert_uint_eq(wrong, 0);
    ck_assert_uint_gt(read, RACED_PACKETS * 0.98);
}
END_TEST
