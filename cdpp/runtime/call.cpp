/* Calling the project's code, so that no failure of it leaves the atomic: the event may yet be undone. The
 * linker sends a project's calls of f to __wrap_f. */
#include <stdarg.h>

#include <sstream>

#include "instance.h"

namespace weft_cdpp
{

thread_local Instance *running;

static string describeException()
{
    try {
        throw;
    } catch (const MException &exception) {
        ostringstream text;
        text << exception;
        return text.str().substr(0, text.str().size() - 1);
    } catch (const MException *exception) {
        return exception->type() + ": " + exception->description();
    } catch (const exception &exception) {
        return string("exception: ") + exception.what();
    } catch (const char *text) {
        return string("exception: ") + text;
    } catch (const string &text) {
        return "exception: " + text;
    } catch (...) {
        return "an exception of an unknown type";
    }
}

bool enter(Instance &instance, void (*work)(Instance &, const void *), const void *argument)
{
    jmp_buf here;
    instance.sent.clear();
    instance.printed.clear();
    instance.failure.clear();
    instance.exited = instance.starved = false;
    instance.escape = &here;
    running = &instance;
    useFormats(instance.core);
    if (!setjmp(here)) {
        try {
            work(instance, argument);
        } catch (const bad_alloc &) {
            instance.failure = "out of memory";
            instance.starved = true;
        } catch (...) {
            instance.failure = describeException();
        }
    }
    keepFormats(instance.core);
    running = nullptr;
    return instance.failure.empty();
}

void escape(const char *format, ...)
{
    char failure[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(failure, sizeof failure, format, arguments);
    va_end(arguments);
    if (!running) {
        fprintf(stderr, "outside any atomic, %s\n", failure);
        _Exit(1);
    }
    running->failure = failure;
    longjmp(*running->escape, 1);
}

void refuseEmpty()
{
    escape("it removed an item from an empty container");
}

} // namespace weft_cdpp

/* The links of a node of std::list. */
struct ListNode {
    ListNode *next, *previous;
};

extern "C" {

void __wrap_exit(int status)
{
    if (weft_cdpp::running)
        weft_cdpp::running->exited = !status;
    weft_cdpp::escape("it called exit(%d)", status);
}

void __wrap_abort()
{
    weft_cdpp::escape("it called abort()");
}

void __wrap___assert_fail(const char *claim, const char *file, unsigned line, const char *)
{
    weft_cdpp::escape("'%s' does not hold (%s:%u)", claim, file, line);
}

/* The standard library has no check of its own in the pop functions of a list. */
void __wrap__ZNSt8__detail15_List_node_base9_M_unhookEv(ListNode *node)
{
    if (node->next == node)
        weft_cdpp::refuseEmpty();
    node->previous->next = node->next;
    node->next->previous = node->previous;
}

/* Projects read members that they never set, and what is there must not depend on the rank. */
void *__real__Znwm(size_t size), *__real__Znam(size_t size);

void *__wrap__Znwm(size_t size)
{
    return memset(__real__Znwm(size), 0, size);
}

void *__wrap__Znam(size_t size)
{
    return memset(__real__Znam(size), 0, size);
}

void *__wrap_malloc(size_t size)
{
    return calloc(1, size);
}
}
