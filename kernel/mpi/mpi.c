/* The MPI transport. Nothing here blocks but setting up and closing: MPICH spins in blocking calls. */
#include <sched.h>
#include <string.h>

#include "host/sim.h"
#include "mpi/library.h"
#include "shortcut/shortcut.h"

enum { KEPT_BUFFER = 1 << 20, PIECE = 1 << 24 };

struct outgoing {
    MPI_Request request;
    void *data;
    size_t size;
};

struct incoming {
    MPI_Request request;
    bool started;
    int from;
    struct wf_bytes bytes;
};

struct mpi {
    struct wf_transport transport;
    MPI_Comm comm;
    MPI_Datatype reduction_type;
    MPI_Op merge;
    MPI_Request reduction;
    struct wf_reduction mine, all;
    struct incoming incoming[WF_LANES];
    WF_ARRAY(struct outgoing) outgoing;
    size_t oldest; /* the first of `outgoing` not known to have left */
    struct wf_memory *memory;
};

/* Before MPI 4 a count is an int, so a large packet goes as one item of a type made for it. */
struct extent {
    int count;
    MPI_Datatype type;
};

static struct extent extent_of(size_t size)
{
    if (size <= PIECE)
        return (struct extent){(int)size, MPI_BYTE};
    MPI_Datatype parts[] = {MPI_DATATYPE_NULL, MPI_BYTE}, whole;
    MPI_Type_contiguous(PIECE, MPI_BYTE, &parts[0]);
    MPI_Type_create_struct(2, (int[]){(int)(size / PIECE), (int)(size % PIECE)},
                           (MPI_Aint[]){0, (MPI_Aint)(size - size % PIECE)}, parts, &whole);
    MPI_Type_commit(&whole);
    MPI_Type_free(&parts[0]);
    return (struct extent){1, whole};
}

/* MPI keeps the type for as long as a transfer uses it. */
static void release_extent(struct extent *extent)
{
    if (extent->type != MPI_BYTE)
        MPI_Type_free(&extent->type);
}

/* Frees the sends that have left, and returns whether that is all of them. */
static bool reap_sends(struct mpi *mpi)
{
    for (; mpi->oldest < mpi->outgoing.count; mpi->oldest++) {
        struct outgoing *send = &mpi->outgoing.items[mpi->oldest];
        int done;
        MPI_Test(&send->request, &done, MPI_STATUS_IGNORE);
        if (!done)
            break;
        wf_give(mpi->memory, send->data, send->size);
    }
    size_t left = mpi->outgoing.count - mpi->oldest;
    if (mpi->oldest > left) {
        memcpy(mpi->outgoing.items, mpi->outgoing.items + mpi->oldest, left * sizeof(struct outgoing));
        mpi->outgoing.count = left;
        mpi->oldest = 0;
    }
    return !left;
}

static bool mpi_has_sent(struct wf_transport *self)
{
    struct mpi *mpi = (struct mpi *)self;
    int done = reap_sends(mpi);
    if (!done)
        MPI_Test(&mpi->outgoing.items[mpi->outgoing.count - 1].request, &done, MPI_STATUS_IGNORE);
    return done;
}

static size_t mpi_backlog(struct wf_transport *self)
{
    struct mpi *mpi = (struct mpi *)self;
    reap_sends(mpi);
    return mpi->outgoing.count - mpi->oldest;
}

static void mpi_send(struct wf_transport *self, enum wf_lane lane, int to, const void *data, size_t size,
                     struct wf_stamp least)
{
    (void)least;
    struct mpi *mpi = (struct mpi *)self;
    struct outgoing send = {MPI_REQUEST_NULL, wf_take(mpi->memory, size + 1), size + 1};
    if (size)
        memcpy(send.data, data, size);
    WF_PUSH(mpi->memory, mpi->outgoing, send);
    struct extent extent = extent_of(size);
    MPI_Isend(send.data, extent.count, extent.type, to, (int)lane, mpi->comm,
              &mpi->outgoing.items[mpi->outgoing.count - 1].request);
    release_extent(&extent);
    reap_sends(mpi);
}

static bool start_receive(struct mpi *mpi, enum wf_lane lane, int from)
{
    struct incoming *in = &mpi->incoming[lane];
    MPI_Message message;
    MPI_Status status;
    MPI_Count size;
    int found;
    MPI_Improbe(from == WF_ANY_RANK ? MPI_ANY_SOURCE : from, (int)lane, mpi->comm, &found, &message, &status);
    if (!found)
        return false;
    MPI_Get_elements_x(&status, MPI_BYTE, &size);
    if (in->bytes.capacity > KEPT_BUFFER)
        wf_bytes_free(mpi->memory, &in->bytes);
    in->bytes.count = 0;
    if ((size_t)size >= in->bytes.capacity)
        wf_bytes_enlarge(mpi->memory, &in->bytes, (size_t)size + 1);
    in->bytes.count = (size_t)size;
    in->from = status.MPI_SOURCE;
    struct extent extent = extent_of((size_t)size);
    MPI_Imrecv(in->bytes.items, extent.count, extent.type, &message, &in->request);
    release_extent(&extent);
    return true;
}

static bool mpi_receive(struct wf_transport *self, enum wf_lane lane, int from, struct wf_packet *packet)
{
    struct mpi *mpi = (struct mpi *)self;
    struct incoming *in = &mpi->incoming[lane];
    if (!in->started && !start_receive(mpi, lane, from))
        return false;
    int done;
    MPI_Test(&in->request, &done, MPI_STATUS_IGNORE);
    in->started = !done;
    *packet = (struct wf_packet){in->from, in->bytes.items, in->bytes.count};
    return done;
}

// NOLINTNEXTLINE(readability-non-const-parameter): MPI fixes the signature
static void merge_reductions(void *in, void *inout, int *count, MPI_Datatype *type)
{
    (void)type;
    for (int i = 0; i < *count; i++)
        wf_reduction_merge((struct wf_reduction *)inout + i, (const struct wf_reduction *)in + i);
}

static void mpi_reduce_start(struct wf_transport *self, const struct wf_reduction *mine)
{
    struct mpi *mpi = (struct mpi *)self;
    mpi->mine = *mine;
    MPI_Iallreduce(&mpi->mine, &mpi->all, 1, mpi->reduction_type, mpi->merge, mpi->comm, &mpi->reduction);
}

static bool mpi_reduce_done(struct wf_transport *self, struct wf_reduction *all)
{
    struct mpi *mpi = (struct mpi *)self;
    int done;
    MPI_Test(&mpi->reduction, &done, MPI_STATUS_IGNORE);
    if (done)
        *all = mpi->all;
    return done;
}

static void mpi_kill(struct wf_transport *self)
{
    MPI_Abort(((struct mpi *)self)->comm, 1);
}

static void mpi_shed(struct wf_transport *self)
{
    struct mpi *mpi = (struct mpi *)self;
    reap_sends(mpi);
    for (enum wf_lane lane = WF_LANE_EVEN_LEG; lane <= WF_LANE_ODD_LEG; lane++)
        if (!mpi->incoming[lane].started)
            wf_bytes_free(mpi->memory, &mpi->incoming[lane].bytes);
}

static void discard_arrivals(struct mpi *mpi)
{
    struct wf_packet packet;
    for (enum wf_lane lane = 0; lane < WF_LANES; lane++)
        while (mpi_receive(&mpi->transport, lane, WF_ANY_RANK, &packet))
            continue;
}

/* A large packet leaves only when it is received, so each process takes what nobody collected until all
 * have sent everything. */
static void mpi_close(struct wf_transport *self)
{
    struct mpi *mpi = (struct mpi *)self;
    int finalised;
    MPI_Finalized(&finalised);
    if (finalised)
        return;
    MPI_Request barrier = MPI_REQUEST_NULL;
    for (int closed = 0; !closed; sched_yield()) {
        if (barrier != MPI_REQUEST_NULL)
            MPI_Test(&barrier, &closed, MPI_STATUS_IGNORE);
        else if (reap_sends(mpi))
            MPI_Ibarrier(mpi->comm, &barrier);
        discard_arrivals(mpi);
    }
    MPI_Op_free(&mpi->merge);
    MPI_Type_free(&mpi->reduction_type);
    MPI_Comm_free(&mpi->comm);
}

weft_status weft_use_communicator(weft_sim *sim, MPI_Comm communicator)
{
    if (sim->network || sim->model.object_count || sim->stage != WF_BUILDING)
        return weft_raise(sim, WEFT_ERROR_USAGE, "choose the processes once, before adding objects");
    weft_status status = wf_mpi_check_library(sim);
    if (status)
        return status;
    if (!wf_mpi_running())
        return weft_raise(sim, WEFT_ERROR_USAGE,
                          "MPI is not running, or the host uses another MPI than " WF_MPI_NAME
                          ", which Weft was built for");
    if (communicator == MPI_COMM_NULL)
        return weft_raise(sim, WEFT_ERROR_USAGE, "the communicator is null");
    int processes;
    MPI_Comm_size(communicator, &processes);
    if (processes == 1)
        return WEFT_OK;
    struct mpi *mpi = weft_reserve(sim, NULL, sizeof *mpi);
    void *shortcut = mpi ? weft_reserve(sim, NULL, wf_shortcut_size(processes)) : NULL;
    if (!shortcut)
        return WEFT_ERROR_MEMORY;
    mpi->transport =
        (struct wf_transport){mpi_send,    mpi_receive, mpi_reduce_start, mpi_reduce_done, mpi_has_sent,
                              mpi_backlog, mpi_kill,    mpi_close,        mpi_shed};
    mpi->memory = &sim->memory;
    MPI_Request request;
    MPI_Comm_idup(communicator, &mpi->comm, &request);
    for (int done = 0; MPI_Test(&request, &done, MPI_STATUS_IGNORE), !done;)
        sched_yield();
    /* A lost message cannot be recovered from, whatever handler the host's communicator has. */
    MPI_Comm_set_errhandler(mpi->comm, MPI_ERRORS_ARE_FATAL);
    MPI_Type_contiguous(sizeof(struct wf_reduction), MPI_BYTE, &mpi->reduction_type);
    MPI_Type_commit(&mpi->reduction_type);
    MPI_Op_create(merge_reductions, 1, &mpi->merge);
    MPI_Comm_rank(mpi->comm, &sim->process);
    sim->processes = processes;
    sim->network = wf_shortcut_wrap(shortcut, &mpi->transport, processes, &sim->options);
    return wf_sim_joined(sim);
}
