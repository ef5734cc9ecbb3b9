#include "fmi/binary.h"

#include <dlfcn.h>
#include <elf.h>
#include <fenv.h>
#include <link.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "fmi/archive.h"

struct finding {
    void *library;
    int version;
    struct wc_report *report;
    bool whole;
};

static void find(struct finding *finding, void *pointer, const char *verb, const char *noun)
{
    char name[64];
    snprintf(name, sizeof name, "fmi%d%s%s", finding->version, verb, noun);
    void *function = dlsym(finding->library, name);
    memcpy(pointer, &function, sizeof function);
    if (!function && finding->whole)
        finding->whole = wc_fault(finding->report, "its binary does not define %s", name);
}

/* Some units leave out what they have no use for, though the standard asks for all. */
static void find_for_variables(struct finding *finding, const struct wc_description *description,
                               struct wc_binary *binary)
{
    for (size_t i = 0; i < description->count && finding->whole; i++) {
        const struct wc_variable *variable = &description->variables[i];
        if (variable->type == WC_TYPES)
            continue;
        const char *type = wc_type_name(variable->type, finding->version);
        if (variable->causality == WC_OUTPUT && !binary->get[variable->type].second)
            find(finding, &binary->get[variable->type], "Get", type);
        if (variable->settable && !binary->set[variable->type].second)
            find(finding, &binary->set[variable->type], "Set", type);
        if (variable->causality == WC_STRUCTURAL && !binary->third.enter_configuration) {
            find(finding, &binary->third.enter_configuration, "Enter", "ConfigurationMode");
            find(finding, &binary->third.exit_configuration, "Exit", "ConfigurationMode");
        }
    }
}

static void find_all(struct finding *finding, const struct wc_description *description,
                     struct wc_binary *binary)
{
    bool second = description->version == 2;
    const char *state = second ? "FMUstate" : "FMUState";
    if (second) {
        find(finding, &binary->second.instantiate, "Instantiate", "");
        find(finding, &binary->second.set_up, "SetupExperiment", "");
        find(finding, &binary->second.enter_initialization, "Enter", "InitializationMode");
        find(finding, &binary->second.step, "DoStep", "");
        *(void **)&binary->second.boolean_status = dlsym(finding->library, "fmi2GetBooleanStatus");
    } else {
        find(finding, &binary->third.instantiate, "InstantiateCoSimulation", "");
        find(finding, &binary->third.enter_initialization, "Enter", "InitializationMode");
        find(finding, &binary->third.step, "DoStep", "");
    }
    find(finding, &binary->exit_initialization, "Exit", "InitializationMode");
    find(finding, &binary->terminate, "Terminate", "");
    find(finding, &binary->free_instance, "FreeInstance", "");
    if (description->saves) {
        find(finding, &binary->get_state, "Get", state);
        find(finding, &binary->set_state, "Set", state);
        find(finding, &binary->free_state, "Free", state);
    }
    if (description->serialises) {
        find(finding, &binary->serialized_size, second ? "SerializedFMUstate" : "SerializedFMUState", "Size");
        find(finding, &binary->serialize, "Serialize", state);
        find(finding, &binary->deserialize, second ? "DeSerialize" : "Deserialize", state);
    }
    find_for_variables(finding, description, binary);
}

/* The loader maps a library that was cut short, and dies of SIGBUS when it reads the missing part. */
static bool is_cut_short(const char *path, uint64_t size)
{
    FILE *file = fopen(path, "re");
    ElfW(Ehdr) header;
    ElfW(Phdr) segment;
    bool cut = false;
    if (file && fread(&header, sizeof header, 1, file) == 1 && !memcmp(header.e_ident, ELFMAG, SELFMAG) &&
        header.e_phentsize == sizeof segment && !fseek(file, (long)header.e_phoff, SEEK_SET))
        for (int i = 0; i < header.e_phnum && fread(&segment, sizeof segment, 1, file) == 1; i++)
            cut |= segment.p_type == PT_LOAD && segment.p_offset + segment.p_filesz > size;
    if (file)
        fclose(file);
    return cut;
}

bool wc_load_binary(const char *folder, const struct wc_description *description, struct wc_binary *binary,
                    struct wc_report *report)
{
    char path[PATH_MAX];
    struct stat about;
    snprintf(path, sizeof path, "%s/%s%s.so", folder,
             description->version == 2 ? WC_BINARIES_2 : WC_BINARIES_3, description->identifier);
    const char *inside = path + strlen(folder) + 1;
    *binary = (struct wc_binary){0};
    if (stat(path, &about))
        return wc_fault(report, "it has no binary for this platform: %.300s is missing", inside);
    if (is_cut_short(path, (uint64_t)about.st_size))
        return wc_fault(report, "cannot load its binary: %.300s is cut short", inside);
    /* A library built with -ffast-math turns on flushing to zero as it loads, for all else on this rank too.
     */
    fenv_t mode;
    fegetenv(&mode);
    binary->library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    fesetenv(&mode);
    if (!binary->library) {
        const char *why = dlerror();
        return wc_fault(report, "cannot load its binary: %s",
                        strncmp(why, folder, strlen(folder)) ? why : why + strlen(folder) + 1);
    }
    struct finding finding = {binary->library, description->version, report, true};
    find_all(&finding, description, binary);
    if (!finding.whole)
        wc_unload_binary(binary);
    return finding.whole;
}

void wc_unload_binary(struct wc_binary *binary)
{
    if (binary->library)
        dlclose(binary->library);
    binary->library = NULL;
}
