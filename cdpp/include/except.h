/* Exceptions and assertions. One that leaves an atomic fails the run, if its event commits. */
#ifndef WEFT_CDPP_EXCEPT_H
#define WEFT_CDPP_EXCEPT_H

#include "strutil.h"

class MException
{
  public:
    typedef list<string> TextList, LocationList;

    MException(const string &description = "");
    virtual ~MException();
    virtual const string type() const;

    MException &addText(const string &text);
    MException &addLocation(const string &location);
    const string &description() const;
    const TextList &textList() const;
    const LocationList &locationList() const;
    ostream &print(ostream &stream) const;

  private:
    string summary;
    list<string> notes, places;
};

ostream &operator<<(ostream &stream, const MException &exception);

#define WEFT_CDPP_EXCEPTION(Name)                                                                            \
    class Name : public MException                                                                           \
    {                                                                                                        \
      public:                                                                                                \
        Name(const string &description = "") : MException(description)                                       \
        {                                                                                                    \
        }                                                                                                    \
        const string type() const                                                                            \
        {                                                                                                    \
            return #Name;                                                                                    \
        }                                                                                                    \
    }
WEFT_CDPP_EXCEPTION(AssertException);
WEFT_CDPP_EXCEPTION(IniRequestException);
WEFT_CDPP_EXCEPTION(InvalidAtomicTypeException);
WEFT_CDPP_EXCEPTION(InvalidMessageException);
WEFT_CDPP_EXCEPTION(InvalidModelIdException);
WEFT_CDPP_EXCEPTION(InvalidPortRequest);

namespace weft_cdpp
{
void refute(const char *claim, const string &text, const string &location) __attribute__((noreturn));
}

/* Blocks, since projects write these both with a semicolon and without. */
#define MEXCEPTION_LOCATION() (__FILE__ ":" + int2Str(__LINE__))
#define MASSERTMSG(claim, text)                                                                              \
    if (!(claim)) {                                                                                          \
        weft_cdpp::refute(#claim, text, MEXCEPTION_LOCATION());                                              \
    }
#define MASSERT(claim) MASSERTMSG(claim, "")
#define MASSERT_ERR(text) MASSERTMSG(false, text)
#define MTHROW(exception)                                                                                    \
    (exception).addLocation(MEXCEPTION_LOCATION());                                                          \
    throw(exception);

#endif
