/* Saving an atomic, for rollback and for checkpoints. */
#include "instance.h"

namespace weft_cdpp
{

Archive::Archive(Instance &instance, string &saved)
    : loading(false), unconstructed(false), owner(instance), out(&saved), at(), end(), spoilt(false)
{
}

Archive::Archive(Instance &instance, const void *data, size_t size)
    : loading(true), unconstructed(false), owner(instance), out(), at(static_cast<const char *>(data)),
      end(at + size), spoilt(false)
{
}

void Archive::bytes(const void *place, size_t size)
{
    if (!loading) {
        out->append(static_cast<const char *>(place), size);
    } else if (size > size_t(end - at)) {
        memset(const_cast<void *>(place), 0, size);
        spoilt = true;
    } else {
        memcpy(const_cast<void *>(place), at, size);
        at += size;
    }
}

size_t Archive::index(size_t present, size_t most)
{
    bytes(&present, sizeof present);
    spoilt |= loading && present > most;
    return spoilt ? 0 : present;
}

/* Every item takes a byte at least. */
size_t Archive::count(size_t present)
{
    return index(present, size_t(end - at));
}

/* A pointer is kept as an index from 1, or 0 for NULL. */
void Archive::port(const Port *const &pointer)
{
    size_t kept = index(pointer && !loading ? size_t(pointer->id()) + 1 : 0, owner.ports.size());
    if (loading)
        const_cast<const Port *&>(pointer) = kept ? &owner.ports[kept - 1] : nullptr;
}

void Archive::distribution(const Distribution *const &pointer)
{
    size_t kept = loading ? 0 : owner.distributions.size();
    while (kept && pointer != &owner.distributions[kept - 1])
        kept--;
    kept = index(kept, owner.distributions.size());
    if (loading)
        const_cast<const Distribution *&>(pointer) = kept ? &owner.distributions[kept - 1] : nullptr;
}

bool Archive::isWhole() const
{
    return !spoilt && at == end;
}

/* Distributions keep their addresses, which a copied atomic holds. Those made since are marked unused. */
static void keepAll(Instance &instance, Archive &archive)
{
    deque<Distribution> &distributions = instance.distributions;
    Plain::keep(archive, instance.core);
    size_t count = archive.count(distributions.size());
    distributions.resize(max(count, distributions.size()));
    for (size_t i = 0; i < count; i++)
        Plain::keep(archive, distributions[i]);
    fill(distributions.begin() + ptrdiff_t(count), distributions.end(), Distribution());
    if (instance.registration.verdict->keep)
        instance.registration.verdict->keep(archive, instance.atomic);
}

struct Snapshot {
    string bytes;
    Atomic *copy;
};

/* These run constructors and destructors of the project's, whose printing and draws must leave no trace. */
static void saveTo(Instance &instance, const void *argument)
{
    Snapshot &snapshot = *static_cast<Snapshot *>(const_cast<void *>(argument));
    Archive archive(instance, snapshot.bytes);
    keepAll(instance, archive);
    if (instance.registration.verdict->copy)
        snapshot.copy = instance.registration.verdict->copy(instance.atomic);
}

static void loadFrom(Instance &instance, const void *argument)
{
    const Snapshot &snapshot = *static_cast<const Snapshot *>(argument);
    if (snapshot.copy)
        instance.registration.verdict->assign(instance.atomic, snapshot.copy);
    Archive archive(instance, snapshot.bytes.data(), snapshot.bytes.size());
    keepAll(instance, archive);
    if (!archive.isWhole())
        throw MException("these bytes are not a saved state");
    Archive(instance, snapshot.bytes.data(), snapshot.bytes.size())
        .bytes(&instance.core, sizeof instance.core);
    useFormats(instance.core);
}

static void deleteCopy(Instance &, const void *argument)
{
    delete static_cast<const Snapshot *>(argument)->copy;
}

static bool enterAside(Instance &instance, void (*work)(Instance &, const void *), const Snapshot &snapshot)
{
    Core core = instance.core;
    bool worked = enter(instance, work, &snapshot);
    instance.core = core;
    return worked;
}

static void *save(void *context, const void *)
{
    unique_ptr<Snapshot> snapshot(new (nothrow) Snapshot());
    return snapshot && enterAside(*static_cast<Instance *>(context), saveTo, *snapshot) ? snapshot.release()
                                                                                        : nullptr;
}

static void restore(void *context, void *, const void *snapshot)
{
    Instance &instance = *static_cast<Instance *>(context);
    if (!enter(instance, loadFrom, snapshot))
        weft_abort(instance.project.sim, WEFT_ERROR_MODEL, "cannot restore %s: %s", instance.title.c_str(),
                   instance.failure.c_str());
}

static void discard(void *context, void *saved)
{
    unique_ptr<Snapshot> snapshot(static_cast<Snapshot *>(saved));
    if (snapshot->copy)
        enterAside(*static_cast<Instance *>(context), deleteCopy, *snapshot);
}

static void pack(void *context, weft_id, const void *, weft_writer *writer)
{
    Instance &instance = *static_cast<Instance *>(context);
    Snapshot snapshot = {};
    if (enterAside(instance, saveTo, snapshot))
        weft_write(writer, snapshot.bytes.data(), snapshot.bytes.size());
    else
        weft_abort(instance.project.sim, WEFT_ERROR_MEMORY, "cannot checkpoint %s: %s",
                   instance.title.c_str(), instance.failure.c_str());
}

static bool unpack(weft_object *self, void *, const void *data, size_t size)
{
    Snapshot snapshot = {string(static_cast<const char *>(data), size), nullptr};
    return enter(*static_cast<Instance *>(weft_context(self)), loadFrom, &snapshot);
}

/* The kernel refuses to checkpoint a type that has `save` but no `pack`. */
void addSavingHooks(Instance &instance, weft_type &type)
{
    string first;
    Archive archive(instance, first);
    keepAll(instance, archive);
    type.save = save;
    type.restore = restore;
    type.discard = discard;
    type.snapshot_size = 2 * first.size(); /* containers start empty */
    if (instance.doubt.empty()) {
        type.pack = pack;
        type.unpack = unpack;
    }
}

} // namespace weft_cdpp
