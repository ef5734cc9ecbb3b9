/* The standard streams, as the project sees them: what it prints is held until its event commits. The linker
 * sends a project's uses of a symbol s to __wrap_s. */
#include <stdarg.h>

#include "instance.h"

extern "C" FILE *__real_stdout, *__real_stderr;

namespace weft_cdpp
{

static void hold(weft_stream stream, const char *text, size_t size)
{
    if (!running) { /* from a global's constructor or destructor */
        fwrite(text, 1, size, stream == WEFT_STANDARD_ERROR ? __real_stderr : __real_stdout);
        return;
    }
    vector<string> &printed = running->printed;
    if (printed.empty() || printed.back()[0] != char(stream))
        printed.emplace_back(1, char(stream));
    printed.back().append(text, size);
}

class Holder : public streambuf
{
  public:
    explicit Holder(weft_stream which) : stream(which)
    {
    }

    FILE *asFile()
    {
        cookie_io_functions_t functions = {};
        functions.write = [](void *holder, const char *text, size_t size) -> ssize_t {
            return static_cast<Holder *>(holder)->xsputn(text, streamsize(size));
        };
        FILE *file = fopencookie(this, "w", functions);
        if (file)
            setvbuf(file, nullptr, _IONBF, 0);
        return file;
    }

  private:
    streamsize xsputn(const char *text, streamsize size) override
    {
        hold(stream, text, size_t(size));
        return size;
    }

    int overflow(int character) override
    {
        char text = char(character);
        if (character != EOF)
            hold(stream, &text, 1);
        return traits_type::not_eof(character);
    }

    weft_stream stream;
};

/* Never destroyed, since the C library flushes its files last of all. */
static Holder *holderFor(weft_stream stream)
{
    static Holder *holders = new Holder[STREAMS]{Holder(WEFT_STANDARD_OUTPUT), Holder(WEFT_STANDARD_ERROR),
                                                 Holder(WEFT_MODEL_OUTPUT)};
    return &holders[stream];
}

/* The runtime is linked first, so these are made before the project's globals. */
extern ostream heldOut __asm__("__wrap__ZSt4cout"), heldError __asm__("__wrap__ZSt4cerr"),
    heldLog __asm__("__wrap__ZSt4clog");
ostream heldOut(holderFor(WEFT_STANDARD_OUTPUT)), heldError(holderFor(WEFT_STANDARD_ERROR)),
    heldLog(holderFor(WEFT_STANDARD_ERROR));
static ostream heldModelOutput(holderFor(WEFT_MODEL_OUTPUT));
static ostream *const held[STREAMS] = {&heldOut, &heldError, &heldModelOutput};

ostream &streamFor(weft_stream stream)
{
    return *held[stream];
}

/* A format that one atomic sets would otherwise reach those that happen to share its rank. */
void useFormats(const Core &core)
{
    for (int i = 0; i < STREAMS; i++) {
        held[i]->clear();
        held[i]->width(0);
        held[i]->flags(core.formats[i].flags);
        held[i]->precision(core.formats[i].precision);
        held[i]->fill(core.formats[i].fill);
    }
}

void keepFormats(Core &core)
{
    for (int i = 0; i < STREAMS; i++)
        core.formats[i] = {held[i]->flags(), int(held[i]->precision()), held[i]->fill()};
}

} // namespace weft_cdpp

extern "C" {

FILE *__wrap_stdout = weft_cdpp::holderFor(WEFT_STANDARD_OUTPUT)->asFile();
FILE *__wrap_stderr = weft_cdpp::holderFor(WEFT_STANDARD_ERROR)->asFile();

int __wrap_vprintf(const char *format, va_list arguments)
{
    return vfprintf(__wrap_stdout, format, arguments);
}

int __wrap_printf(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    int size = __wrap_vprintf(format, arguments);
    va_end(arguments);
    return size;
}

int __wrap_puts(const char *text)
{
    return __wrap_printf("%s\n", text);
}

int __wrap_putchar(int character)
{
    return fputc(character, __wrap_stdout);
}
}
