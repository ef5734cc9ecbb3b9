/* Numbers that may be undefined. */
#ifndef WEFT_CDPP_REAL_H
#define WEFT_CDPP_REAL_H

#include "prelude.h"

typedef double Value;

class Real
{
  public:
    WEFT_CONSTEXPR Real(Value value = NAN) : number(value)
    {
    }
    Value value() const;
    Value value(Value changed);
    void ValueUndef();
    bool IsDefined() const;
    bool IsUndefined() const;
    string asString(int width = 12, int precision = 5) const;

    static Real from_value(const Real &value);
    static const Real tundef, zero, one;

  private:
    Value number;
};

Real operator+(const Real &a, const Real &b);
Real operator-(const Real &a, const Real &b);
Real operator*(const Real &a, const Real &b);
Real operator/(const Real &a, const Real &b);
bool operator==(const Real &a, const Real &b); /* within 1e-8 */
bool operator!=(const Real &a, const Real &b);
bool operator<(const Real &a, const Real &b);
bool operator<=(const Real &a, const Real &b);
bool operator>(const Real &a, const Real &b);
bool operator>=(const Real &a, const Real &b);
ostream &operator<<(ostream &stream, const Real &real);
istream &operator>>(istream &stream, Real &real);

#endif
