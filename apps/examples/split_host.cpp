// A C++ host that owns MPI. It splits its processes into two teams, and each runs simulations of its own,
// one after another. An object's state is a std::map, which the kernel saves through callbacks.
//   mpiexec -n 4 split_host
#include <cinttypes>
#include <cstdio>
#include <map>
#include <memory>
#include <new>
#include <stdexcept>
#include <string>

#include <weft_mpi.h>

namespace
{
constexpr weft_id gossips = 16;
using Heard = std::map<weft_id, std::uint64_t>; // how often, from whom

// Handlers are called from C, so no exception may leave them.
void start(weft_object *self, void *state) noexcept
{
    *static_cast<Heard **>(state) = new (std::nothrow) Heard;
    if (!*static_cast<Heard **>(state))
        weft_fail(self, "out of memory");
    weft_send(self, weft_self(self), weft_random(self), nullptr, 0);
}

void hear(weft_object *self, void *state, const weft_event *event) noexcept
{
    std::uint64_t times = ++(**static_cast<Heard **>(state))[event->sender];
    weft_digest(self, &times, sizeof times);
    weft_send(self, static_cast<weft_id>(weft_random_below(self, gossips)), weft_random_exponential(self, 1),
              nullptr, 0);
}

weft_type gossip_type()
{
    weft_type type{};
    type.name = "gossip";
    type.state_size = sizeof(Heard *);
    type.init = start;
    type.on_event = hear;
    type.save = [](void *, const void *state) noexcept -> void * {
        return new (std::nothrow) Heard(**static_cast<Heard *const *>(state));
    };
    type.restore = [](void *, void *state, const void *snapshot) noexcept {
        **static_cast<Heard **>(state) = *static_cast<const Heard *>(snapshot);
    };
    type.discard = [](void *, void *snapshot) noexcept { delete static_cast<Heard *>(snapshot); };
    type.destroy = [](void *, void *state) noexcept { delete *static_cast<Heard **>(state); };
    return type;
}

void simulate(MPI_Comm team, int seed)
{
    std::unique_ptr<weft_sim, decltype(&weft_destroy)> owner(weft_create(nullptr), weft_destroy);
    weft_sim *sim = owner.get();
    if (!sim)
        throw std::bad_alloc();
    weft_type type = gossip_type();
    if (weft_use_communicator(sim, team) || weft_set(sim, "seed", std::to_string(seed).c_str()) ||
        weft_add_objects(sim, &type, gossips, nullptr, nullptr) || weft_run(sim, 500))
        throw std::runtime_error(weft_error(sim));
    if (weft_process(sim) == 0)
        std::printf("seed %d: digest %016" PRIx64 ", %.0f rollbacks\n", seed, weft_result_digest(sim),
                    weft_statistic(sim, WEFT_ALL_RANKS, "rollbacks"));
}
} // namespace

int main(int argc, char **argv)
{
    int process = 0;
    MPI_Comm team;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &process);
    MPI_Comm_split(MPI_COMM_WORLD, process % 2, process, &team);
    try {
        for (int seed = 1 + process % 2; seed <= 4; seed += 2)
            simulate(team, seed);
    } catch (const std::exception &error) {
        std::fprintf(stderr, "%s\n", error.what());
        MPI_Abort(MPI_COMM_WORLD, 1);
    }
    MPI_Comm_free(&team);
    MPI_Finalize();
}
