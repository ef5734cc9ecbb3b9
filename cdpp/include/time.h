/* Simulated time, in whole milliseconds. */
#ifndef WEFT_CDPP_TIME_H
#define WEFT_CDPP_TIME_H

#include <ctime>

#include "prelude.h"

typedef int Hours, Minutes, Seconds, MSeconds;

class Time
{
  public:
    /* One whole number alone is hours, and one with a fraction is seconds. */
    WEFT_CONSTEXPR Time(Hours h = 0, Minutes m = 0, Seconds s = 0, MSeconds ms = 0)
        : total(((h * 60LL + m) * 60 + s) * 1000 + ms)
    {
    }
    Time(float seconds);
    Time(double seconds);
    Time(const string &text);
    /* Only a template keeps the literal 0 from counting as text. */
    template <size_t size> Time(const char (&text)[size]) : total(Time(string(text)).total)
    {
    }
    Time &operator=(const string &text);
    template <size_t size> Time &operator=(const char (&text)[size])
    {
        return *this = string(text);
    }

    Hours hours() const;
    Minutes minutes() const;
    Seconds seconds() const;
    MSeconds mseconds() const;
    Time &hours(Hours value);
    Time &minutes(Minutes value);
    Time &seconds(Seconds value);
    Time &mseconds(MSeconds value);

    double asMsecs() const;
    double asSecs() const;
    string asString() const; /* "..." for Inf */

    /* Any sum or difference with Inf is Inf. */
    Time operator+(const Time &other) const;
    Time operator-(const Time &other) const;
    Time operator*(double factor) const;
    Time operator/(double divisor) const;
    Time &operator+=(const Time &other);
    Time &operator-=(const Time &other);

    bool operator==(const Time &other) const;
    bool operator!=(const Time &other) const;
    bool operator<(const Time &other) const;
    bool operator<=(const Time &other) const;
    bool operator>(const Time &other) const;
    bool operator>=(const Time &other) const;

    static const Time Zero, Inf;

    static Time fromMsecs(double milliseconds); /* Weft's own */

  private:
    long long total;
};

ostream &operator<<(ostream &stream, const Time &time);
istream &operator>>(istream &stream, Time &time);

#define VTime Time

#endif
