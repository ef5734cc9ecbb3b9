/* Every source of chance that a project may use, turned to the running atomic's own stream. The linker sends
 * a project's calls of f to __wrap_f. */
#include <random>

#include "instance.h"
#include "randlib.h"
#include "realfunc.h"

using weft_cdpp::drawBits;
using weft_cdpp::running;

/* The kernel's stream of the object would do, but constructors draw before there is an object. */
uint64_t weft_cdpp::drawBits()
{
    static mt19937_64 forGlobals; /* their initialisers run before there is a seed */
    return running ? weft_random_at(running->project.sim, running->stream, running->core.draws++)
                   : forGlobals();
}

namespace
{

struct Bits {
    using result_type = uint64_t;
    static constexpr uint64_t min()
    {
        return 0;
    }
    static constexpr uint64_t max()
    {
        return UINT64_MAX;
    }
    uint64_t operator()()
    {
        return drawBits();
    }
};

template <class Law> typename Law::result_type draw(bool possible, const char *name, Law law)
{
    if (!possible)
        throw InvalidDistribution(string("a parameter of ") + name + " is out of range");
    Bits bits;
    return law(bits);
}

double drawUnit()
{
    return double(drawBits() >> 11) / 9007199254740992.0;
}

double drawGamma(double shape)
{
    return draw(shape > 0, "a gamma, beta, chi or F distribution", gamma_distribution<double>(shape));
}

const struct {
    const char *name, *variables[2];
} kinds[] = {{"", {}},
             {"constant", {"value"}},
             {"normal", {"mean", "deviation"}},
             {"exponential", {"mean"}},
             {"poisson", {"mean"}},
             {"chi", {"degreesfreedom"}}};
enum { UNUSED, CONSTANT, NORMAL, EXPONENTIAL, POISSON, CHI };

} // namespace

extern "C" {

int __wrap_rand()
{
    return static_cast<int>(drawBits() % (RAND_MAX + 1ULL));
}

long __wrap_random()
{
    return static_cast<long>(drawBits() >> 33);
}

long __wrap_lrand48()
{
    return __wrap_random();
}

double __wrap_drand48()
{
    return drawUnit();
}

void __wrap_srand(unsigned)
{
}

void __wrap_srandom(unsigned)
{
}

void __wrap_srand48(long)
{
}

/* Projects seed their own generators from the clock, so it shows a time that the run's seed fixes. */
time_t __wrap_time(time_t *copy)
{
    time_t now = running ? static_cast<time_t>(weft_random_at(running->project.sim, UINT64_MAX, 0) >> 33) : 1;
    return copy ? *copy = now : now;
}

float ranf()
{
    return (float(drawBits() >> 41) + 0.5F) / 8388608;
}

float genunf(float low, float high)
{
    return low + (high - low) * ranf();
}

float snorm()
{
    return float(draw(true, "", normal_distribution<double>()));
}

float sexpo()
{
    return float(-log1p(-drawUnit()));
}

float gennor(float mean, float deviation)
{
    return mean + deviation * snorm();
}

float genexp(float mean)
{
    return mean * sexpo();
}

float genchi(float degrees)
{
    return float(2 * drawGamma(degrees / 2));
}

float gengam(float rate, float shape)
{
    return float(drawGamma(shape) / rate);
}

float genbet(float a, float b)
{
    double first = drawGamma(a);
    return float(first / (first + drawGamma(b)));
}

float genf(float numerator_degrees, float denominator_degrees)
{
    float numerator = genchi(numerator_degrees) / numerator_degrees;
    return numerator / (genchi(denominator_degrees) / denominator_degrees);
}

long ignuin(long low, long high)
{
    return draw(low <= high, "a uniform distribution", uniform_int_distribution<long>(low, high));
}

long ignpoi(float mean)
{
    return mean == 0
               ? 0
               : draw(mean > 0 && mean < 1e15F, "a Poisson distribution", poisson_distribution<long>(mean));
}

long ignbin(long trials, float chance)
{
    return draw(trials >= 0 && chance >= 0 && chance <= 1, "a binomial distribution",
                binomial_distribution<long>(trials, chance));
}

void setall(long, long)
{
}

void phrtsd(const char *, long *first_seed, long *second_seed)
{
    *first_seed = *second_seed = 1;
}
}

Real randInt(const Real &most)
{
    return floor(drawUnit() * (floor(most.value()) + 1));
}

Real random(const Real &)
{
    return drawUnit();
}

Real uniform(const Real &low, const Real &high)
{
    return low + (high - low) * drawUnit();
}

Real normal(const Real &mean, const Real &deviation)
{
    return mean + deviation * snorm();
}

Real exponential(const Real &mean)
{
    return mean * sexpo();
}

Real poisson(const Real &mean)
{
    return double(ignpoi(float(mean.value())));
}

Real chi(const Real &degrees)
{
    return genchi(float(degrees.value()));
}

Real binomial(const Real &trials, const Real &chance)
{
    return double(ignbin(lround(trials.value()), float(chance.value())));
}

Real beta(const Real &a, const Real &b)
{
    return genbet(float(a.value()), float(b.value()));
}

Real gamma(const Real &rate, const Real &shape)
{
    return gengam(float(rate.value()), float(shape.value()));
}

Real randomSign(const Real &)
{
    return drawBits() % 2 ? 1 : -1;
}

Real power(const Real &base, const Real &exponent)
{
    return pow(base.value(), exponent.value());
}

Distribution *Distribution::create(const string &name)
{
    MASSERTMSG(running, "only an atomic can create a distribution");
    int kind = CHI;
    while (kind && lowerCase(name) != kinds[kind].name)
        kind--;
    if (!kind)
        throw InvalidDistribution("'" + name + "' is not constant, normal, exponential, poisson or chi");
    deque<Distribution> &all = running->distributions;
    auto place = find_if(all.begin(), all.end(), [](const Distribution &old) { return old.kind == UNUSED; });
    if (place == all.end())
        place = all.insert(all.end(), Distribution());
    *place = Distribution();
    place->kind = kind;
    return &*place;
}

void Distribution::operator delete(void *distribution)
{
    if (distribution)
        static_cast<Distribution *>(distribution)->kind = UNUSED;
}

int Distribution::varCount() const
{
    return kind == NORMAL ? 2 : 1;
}

const string Distribution::getVar(unsigned index) const
{
    MASSERT(kind > UNUSED && kind <= CHI && index < unsigned(varCount()));
    return kinds[kind].variables[index];
}

Distribution &Distribution::setVar(unsigned index, float value)
{
    MASSERT(index < unsigned(varCount()));
    values[index] = value;
    return *this;
}

float Distribution::get()
{
    switch (kind) {
    case NORMAL:
        return gennor(values[0], values[1]);
    case EXPONENTIAL:
        return genexp(values[0]);
    case POISSON:
        return float(ignpoi(values[0]));
    case CHI:
        return genchi(values[0]);
    default:
        return values[0];
    }
}
