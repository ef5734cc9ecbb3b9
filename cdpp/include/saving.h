/* Copying an atomic's members to bytes and back, for rollback and for checkpoints.
 *
 * `weft build` reads each class's members from the compiler's debugging data, and writes a keeper for it out
 * of those below. A keeper is a struct whose keep() saves or loads one value, as the archive says. Members
 * are loaded in place, so none of the atomic's own constructors or its destructor runs. */
#ifndef WEFT_CDPP_SAVING_H
#define WEFT_CDPP_SAVING_H

#include <new>

#include "modeladm.h"

class Distribution;

namespace weft_cdpp
{

class Archive
{
  public:
    Archive(Instance &instance, string &saved);
    Archive(Instance &instance, const void *data, size_t size);

    /* Loading bytes that were not saved gives zeros, and makes isWhole() false. */
    void bytes(const void *place, size_t size);
    size_t count(size_t present);
    void port(const Port *const &pointer);
    void distribution(const Distribution *const &pointer);
    bool isWhole() const;

    const bool loading;
    bool unconstructed; /* what is being loaded into is only zeroed memory */

  private:
    size_t index(size_t present, size_t most);

    Instance &owner;
    string *out;
    const char *at, *end;
    bool spoilt;
};

/* A value with no pointers in it. */
struct Plain {
    template <class T> static void keep(Archive &archive, const T &value)
    {
        archive.bytes(__builtin_addressof(value), sizeof value);
    }
};

struct PortPointer {
    static void keep(Archive &archive, const Port *const &pointer)
    {
        archive.port(pointer);
    }
};

struct DistributionPointer {
    static void keep(Archive &archive, const Distribution *const &pointer)
    {
        archive.distribution(pointer);
    }
};

template <class Item> struct Array {
    template <class T, size_t size> static void keep(Archive &archive, const T (&items)[size])
    {
        for (size_t i = 0; i < size; i++)
            Item::keep(archive, items[i]);
    }
};

/* A string, or a standard container whose order does not depend on its history. */
template <class Item> struct Container {
    template <class T> static void keep(Archive &archive, const T &container)
    {
        if (archive.loading)
            return load(archive, const_cast<T &>(container));
        archive.count(container.size());
        for (typename T::const_iterator item = container.begin(); item != container.end(); ++item)
            Item::keep(archive, *item);
    }

    template <class T> static void load(Archive &archive, T &container)
    {
        typedef typename T::value_type Value;
        bool unconstructed = archive.unconstructed;
        if (unconstructed)
            new (&container) T();
        container.clear();
        archive.unconstructed = true; /* an item's class may have no default constructor */
        for (size_t left = archive.count(0); left; left--) {
            char room[sizeof(Value)] __attribute__((aligned(__alignof__(Value)))) = {0};
            Value *item = reinterpret_cast<Value *>(room);
            Item::keep(archive, *item);
            container.insert(container.end(), *item);
            item->~Value();
        }
        archive.unconstructed = unconstructed;
    }
};

/* For a class that the user vouches for. */
template <class T> struct Copier {
    static Atomic *copy(const Atomic *atomic)
    {
        return new T(*static_cast<const T *>(atomic));
    }
    static void assign(Atomic *atomic, const Atomic *saved)
    {
        T *place = static_cast<T *>(atomic);
        place->~T();
        new (place) T(*static_cast<const T *>(saved));
    }
};

template <class T, class Keeper> void keepMembers(Archive &archive, const Atomic *atomic)
{
    Keeper::keep(archive, *static_cast<const T *>(atomic));
}

/* What `weft build` found out about one class. */
struct Verdict {
    Atomic *(*construct)(const string &name);
    const char *doubt; /* why its members are not all of its state, or "" */
    bool speculates;
    bool needsOneRank;                                    /* it shares globals or files */
    void (*keep)(Archive &archive, const Atomic *atomic); /* NULL if they cannot be kept */
    Atomic *(*copy)(const Atomic *atomic);                /* these two, if it speculates without `keep` */
    void (*assign)(Atomic *atomic, const Atomic *saved);
};

extern const Verdict verdicts[]; /* ends with a NULL `construct` */
extern const bool hasGlobals;
extern const char fingerprint[]; /* of the project's sources */

} // namespace weft_cdpp

#endif
