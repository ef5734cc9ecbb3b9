/* What an atomic may ask of the simulator: the model file's parameters, and the file of outputs. */
#ifndef WEFT_CDPP_MAINSIMU_H
#define WEFT_CDPP_MAINSIMU_H

#include "message.h"

class MainSimulator
{
  public:
    static MainSimulator &Instance();

    /* The first word of a value, in lower case. It throws if there is none. */
    const string getParameter(const string &section, const string &key) const;
    bool existsParameter(const string &section, const string &key) const;

    ostream &outputStream();
    ostream &logStream(); /* what is written here is dropped */

    void registerNewAtomics(); /* the project defines it */
};

#define ParallelMainSimulator MainSimulator

#include "atomic.h"

#endif
