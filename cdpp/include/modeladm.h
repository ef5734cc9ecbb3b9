/* Registering a project's classes as atomic types. */
#ifndef WEFT_CDPP_MODELADM_H
#define WEFT_CDPP_MODELADM_H

#include "atomic.h"

struct NewFunction {
    Atomic *(*construct)(const string &name); /* NULL for a class that the project does not have */
};

/* `weft build` finds the registered classes by this template, and their code by make(). */
template <class T> struct NewAtomicFunction : NewFunction {
    NewAtomicFunction()
    {
        construct = make;
    }
    static Atomic *make(const string &name)
    {
        return new T(name);
    }
};

class ModelAdmin
{
  public:
    explicit ModelAdmin(bool parallel);
    int registerAtomic(const NewFunction &function, const string &name);

  private:
    bool isParallel;
};

struct SingleModelAdm {
    static ModelAdmin &Instance();
};

/* Classes registered here follow Parallel DEVS. */
struct SingleParallelModelAdm {
    static ModelAdmin &Instance();
};

#endif
