/* Time, Real, the conversions of strutil.h, and exceptions. */
#include <algorithm>

#include "except.h"
#include "time.h"

static string printed(const char *format, int width, int precision, double number)
{
    string text(static_cast<size_t>(snprintf(nullptr, 0, format, width, precision, number)), ' ');
    snprintf(&text[0], text.size() + 1, format, width, precision, number);
    return text;
}

const Time Time::Zero, Time::Inf(32767, 59, 59, 999);

Time Time::fromMsecs(double milliseconds)
{
    MASSERTMSG(!isnan(milliseconds), "a time is not a number");
    Time time;
    time.total = static_cast<long long>(fmax(fmin(milliseconds, double(Inf.total)), -double(Inf.total)));
    return time;
}

/* It is cut down, not rounded, so 0.01F is 9 ms, as in CD++. */
Time::Time(float seconds) : Time(fromMsecs(1000.0 * seconds))
{
}

/* Here the error of the product alone must not lose a millisecond. */
Time::Time(double seconds) : Time(fromMsecs(seconds * 1000 * (1 + DBL_EPSILON)))
{
}

/* Fields that are missing at the end are zero. */
Time::Time(const string &text)
{
    int fields[4] = {};
    sscanf(text.c_str(), "%d:%d:%d:%d", fields, fields + 1, fields + 2, fields + 3);
    *this = Time(fields[0], fields[1], fields[2], fields[3]);
}

Time &Time::operator=(const string &text)
{
    return *this = Time(text);
}

/* A negative time has negative hours, and its other fields count up from there. */
#define FIELD(name, unit, span)                                                                              \
    int Time::name() const                                                                                   \
    {                                                                                                        \
        return static_cast<int>((total % (span) + (span)) % (span) / (unit));                                \
    }                                                                                                        \
    Time &Time::name(int value)                                                                              \
    {                                                                                                        \
        total += (static_cast<long long>(value) - name()) * (unit);                                          \
        return *this;                                                                                        \
    }
FIELD(minutes, 60000, 3600000)
FIELD(seconds, 1000, 60000)
FIELD(mseconds, 1, 1000)

Hours Time::hours() const
{
    return static_cast<Hours>(floor(double(total) / 3600000));
}

Time &Time::hours(Hours value)
{
    total += (static_cast<long long>(value) - hours()) * 3600000;
    return *this;
}

double Time::asMsecs() const
{
    return double(total);
}

double Time::asSecs() const
{
    return double(total) / 1000;
}

string Time::asString() const
{
    char text[64];
    snprintf(text, sizeof text, "%02d:%02d:%02d:%03d", hours(), minutes(), seconds(), mseconds());
    return *this == Inf ? "..." : text;
}

Time Time::operator+(const Time &other) const
{
    return *this == Inf || other == Inf ? Inf : fromMsecs(double(total + other.total));
}

Time Time::operator-(const Time &other) const
{
    return *this == Inf || other == Inf ? Inf : fromMsecs(double(total - other.total));
}

Time Time::operator*(double factor) const
{
    return *this == Inf ? Inf : fromMsecs(double(total) * factor);
}

Time Time::operator/(double divisor) const
{
    return *this == Inf || divisor == 0 ? Inf : fromMsecs(double(total) / divisor);
}

Time &Time::operator+=(const Time &other)
{
    return *this = *this + other;
}

Time &Time::operator-=(const Time &other)
{
    return *this = *this - other;
}

#define COMPARISON(symbol)                                                                                   \
    bool Time::operator symbol(const Time &other) const                                                      \
    {                                                                                                        \
        return total symbol other.total;                                                                     \
    }
COMPARISON(==)
COMPARISON(!=)
COMPARISON(<)
COMPARISON(<=)
COMPARISON(>)
COMPARISON(>=)

ostream &operator<<(ostream &stream, const Time &time)
{
    return stream << time.asString();
}

istream &operator>>(istream &stream, Time &time)
{
    string word;
    if (stream >> word)
        time = word;
    return stream;
}

const Real Real::tundef, Real::zero(0), Real::one(1);

Value Real::value() const
{
    return number;
}

Value Real::value(Value changed)
{
    return number = changed;
}

void Real::ValueUndef()
{
    number = NAN;
}

bool Real::IsDefined() const
{
    return !isnan(number);
}

bool Real::IsUndefined() const
{
    return isnan(number);
}

string Real::asString(int width, int precision) const
{
    return IsDefined() ? printed("%*.*f", width, precision, number)
                       : string(static_cast<size_t>(max(width - 1, 0)), ' ') + '?';
}

Real Real::from_value(const Real &value)
{
    return value;
}

#define OF_REALS(Result, symbol, expression)                                                                 \
    Result operator symbol(const Real &a, const Real &b)                                                     \
    {                                                                                                        \
        return expression;                                                                                   \
    }
OF_REALS(Real, +, a.value() + b.value())
OF_REALS(Real, -, a.value() - b.value())
OF_REALS(Real, *, a.value() * b.value())
OF_REALS(Real, /, b.value() == 0 ? NAN : a.value() / b.value())
OF_REALS(bool, ==, fabs(a.value() - b.value()) <= 1e-8 || (a.IsUndefined() && b.IsUndefined()))
OF_REALS(bool, !=, !(a == b))
OF_REALS(bool, <, a.value() < b.value())
OF_REALS(bool, >, b < a)
OF_REALS(bool, <=, a < b || a == b)
OF_REALS(bool, >=, b <= a)

ostream &operator<<(ostream &stream, const Real &real)
{
    return stream << real.asString();
}

istream &operator>>(istream &stream, Real &real)
{
    string word;
    if (stream >> word)
        real = str2Real(word);
    return stream;
}

int str2Int(const string &text)
{
    return static_cast<int>(strtol(text.c_str(), nullptr, 10));
}

float str2float(const string &text)
{
    return strtof(text.c_str(), nullptr);
}

float char2float(char digit)
{
    return float(digit - '0');
}

Value str2Value(const string &text)
{
    return str2float(text);
}

Real str2Real(const string &text)
{
    return text[0] == '?' ? NAN : str2Value(text);
}

string int2Str(int number)
{
    return to_string(number);
}

string Value2StrReal(double number)
{
    return Real(number).asString();
}

static string recased(string text, char from, char to)
{
    for (char &letter : text)
        if (letter >= from && letter < from + 26)
            letter = static_cast<char>(letter - from + to);
    return text;
}

string lowerCase(const string &text)
{
    return recased(text, 'A', 'a');
}

string upcase(const string &text)
{
    return recased(text, 'a', 'A');
}

string trimSpaces(const string &text)
{
    string rest = text;
    rest.erase(remove(rest.begin(), rest.end(), ' '), rest.end());
    return rest;
}

bool isNumeric(const string &text)
{
    return text.find_first_not_of("0123456789") == string::npos;
}

string operator+(const string &text, int number)
{
    return text + printed("%0*.*f", 2, 0, number);
}

string operator+(const string &text, unsigned number)
{
    return text + printed("%0*.*f", 2, 0, number);
}

string operator+(const string &text, double number)
{
    return text + printed("%0*.*g", 3, 3, number);
}

MException::MException(const string &description) : summary(description)
{
}

MException::~MException() = default;

const string MException::type() const
{
    return "MException";
}

MException &MException::addText(const string &text)
{
    notes.push_back(text);
    return *this;
}

MException &MException::addLocation(const string &location)
{
    places.push_back(location);
    return *this;
}

const string &MException::description() const
{
    return summary;
}

const MException::TextList &MException::textList() const
{
    return notes;
}

const MException::LocationList &MException::locationList() const
{
    return places;
}

ostream &MException::print(ostream &stream) const
{
    stream << type();
    if (!summary.empty())
        stream << ": " << summary;
    for (const string &note : notes)
        stream << ": " << note;
    for (const string &place : places)
        stream << " (" << place << ")";
    return stream << '\n';
}

ostream &operator<<(ostream &stream, const MException &exception)
{
    return exception.print(stream);
}

void weft_cdpp::refute(const char *claim, const string &text, const string &location)
{
    AssertException exception(string("'") + claim + "' does not hold");
    if (!text.empty())
        exception.addText(text);
    exception.addLocation(location);
    throw exception;
}
