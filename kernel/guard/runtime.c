#include "guard/runtime.h"

#include <dlfcn.h>
#include <link.h>
#include <stdint.h>
#include <sys/auxv.h>
#include <ucontext.h>

enum { MOST_RANGES = 8 };

static struct {
    uintptr_t start, size;
} ranges[MOST_RANGES];
static size_t range_count;

static int add_ranges(struct dl_phdr_info *module, size_t size, void *landmarks)
{
    (void)size;
    const uintptr_t *functions = landmarks;
    bool is_loader = module->dlpi_addr && module->dlpi_addr == getauxval(AT_BASE);
    for (size_t i = 0; i < module->dlpi_phnum && range_count < MOST_RANGES; i++) {
        const ElfW(Phdr) *segment = &module->dlpi_phdr[i];
        uintptr_t start = module->dlpi_addr + segment->p_vaddr;
        if (segment->p_type != PT_LOAD || !(segment->p_flags & PF_X))
            continue;
        if (is_loader || functions[0] - start < segment->p_memsz || functions[1] - start < segment->p_memsz) {
            ranges[range_count].start = start;
            ranges[range_count++].size = segment->p_memsz;
        }
    }
    return 0;
}

void wf_runtime_locate(void)
{
    uintptr_t landmarks[] = {(uintptr_t)dlsym(RTLD_DEFAULT, "malloc"),
                             (uintptr_t)dlsym(RTLD_DEFAULT, "gnu_get_libc_version")};
    range_count = 0;
    dl_iterate_phdr(add_ranges, landmarks);
}

bool wf_runtime_was_interrupted(const void *context)
{
    const mcontext_t *machine = &((const ucontext_t *)context)->uc_mcontext;
#if defined __x86_64__
    uintptr_t place = (uintptr_t)machine->gregs[REG_RIP];
#elif defined __aarch64__
    uintptr_t place = machine->pc;
#else
    (void)machine;
    uintptr_t place = ranges[0].start; /* not known, so never safe */
#endif
    for (size_t i = 0; i < range_count; i++)
        if (place - ranges[i].start < ranges[i].size)
            return true;
    return false;
}
