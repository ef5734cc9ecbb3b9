/* Distributions chosen by name, which draw from the atomic's own stream. */
#ifndef WEFT_CDPP_DISTRI_H
#define WEFT_CDPP_DISTRI_H

#include "except.h"

WEFT_CDPP_EXCEPTION(InvalidDistribution);

/* One from create() belongs to the atomic and is saved with it, so a pointer to it can be saved too.
 * It is final, since nothing here is virtual: a derived class's get() would be passed over. */
class Distribution __final
{
  public:
    /* constant, normal, exponential, poisson or chi */
    static Distribution *create(const string &name);
    static void operator delete(void *distribution);

    int varCount() const;
    const string getVar(unsigned index) const;
    Distribution &setVar(unsigned index, float value);
    float get();

  private:
    int kind; /* 0 while it is unused */
    float values[2];
};

#endif
