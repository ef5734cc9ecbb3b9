/* Conversions between text and numbers. Text that is no number gives 0. */
#ifndef WEFT_CDPP_STRUTIL_H
#define WEFT_CDPP_STRUTIL_H

#include "real.h"

int str2Int(const string &text);
float str2float(const string &text);
float char2float(char digit);
Value str2Value(const string &text); /* in single precision, as in CD++ */
Real str2Real(const string &text);
string int2Str(int number);
string Value2StrReal(double number);
string lowerCase(const string &text);
string upcase(const string &text);
string trimSpaces(const string &text); /* all of them, not only those at the ends */
bool isNumeric(const string &text);

/* These append a whole number with at least two digits, and any other with three significant ones. */
string operator+(const string &text, int number);
string operator+(const string &text, unsigned number);
string operator+(const string &text, double number);

#endif
