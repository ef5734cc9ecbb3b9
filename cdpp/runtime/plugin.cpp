/* The library's entry: registering the project's classes, and making a component of one. */
#include <dlfcn.h>
#include <fcntl.h>
#include <sys/sendfile.h>
#include <unistd.h>

#include <atomic>
#include <mutex>
#include <set>
#include <typeinfo>

#include "instance.h"

namespace weft_cdpp
{

/* Never destroyed: an atomic on a process that did not run it is left alone, as its destructor might write.
 */
static struct Library {
    mutex lock;
    deque<Registration> registrations;
    set<Instance *> instances;
} &library = *new Library;

/* What the maker of one type is given, in one simulation. */
struct Maker {
    Project *project;
    const Registration *registration;
    bool announced;
};

static void deleteAtomic(Instance &instance, const void *)
{
    delete instance.atomic;
    instance.modelState.reset();
}

void release(Instance *instance)
{
    enter(*instance, deleteAtomic, nullptr);
    lock_guard<mutex> held(library.lock);
    library.instances.erase(instance);
    delete instance;
}

/* Names a stream, so that adding a component to a model leaves the others' draws alone. FNV-1a. */
static uint64_t streamOf(const string &name)
{
    uint64_t hash = 0xcbf29ce484222325;
    for (unsigned char letter : name)
        hash = (hash ^ letter) * 0x100000001b3;
    return hash;
}

/* CD++ finds a port by name in either list, so the DEVS model has each name as both an input and an output.
 * The port that was added with that direction stands for it, or else the first of that name. */
static void listPorts(Instance &instance)
{
    map<string, size_t> links;
    for (const Port &port : instance.ports) {
        size_t link = links.emplace(port.name(), links.size()).first->second;
        weft_port described = {port.name().c_str(), nullptr, 0};
        bool isInput = instance.isInput[size_t(port.id())];
        if (link == instance.links.size()) {
            instance.links.push_back(described);
            instance.receivers.push_back(&port);
        } else if (isInput && !instance.isInput[size_t(instance.receivers[link]->id())]) {
            instance.receivers[link] = &port;
        }
        instance.outletOf.push_back(link);
        (isInput ? instance.inputs : instance.outputs).push_back(described);
    }
    for (vector<weft_port> *list : {&instance.inputs, &instance.outputs, &instance.links})
        list->push_back({});
    instance.outline.name = instance.registration.name.c_str();
    instance.outline.inputs = instance.inputs.data();
    instance.outline.outputs = instance.outputs.data();
}

/* The steps that keep the order are no part of a zero-delay loop, so the limit on those moves up. */
static weft_status takePriority(Project &project)
{
    project.order = Order(++project.classicAtomics);
    return weft_set(project.sim, "max-steps",
                    to_string(llround(fmin(project.ownSteps + 2.0 * project.order.turns(), 4e9))).c_str());
}

static void announce(Maker &maker, const Instance &instance)
{
    weft_sim *sim = maker.project->sim;
    if (!maker.announced && !weft_process(sim) && weft_ranks(sim) > 1)
        weft_log(sim, "note: %s never speculates%s%s%s", instance.outline.name,
                 instance.registration.verdict->needsOneRank ? ", and runs on rank 0" : "",
                 instance.doubt.empty() ? "" : ", as it ", instance.doubt.c_str());
    maker.announced = true;
}

static weft_model addToModel(Maker &maker, Instance &instance)
{
    Project &project = instance.project;
    const Verdict &verdict = *instance.registration.verdict;
    const ModelState *state = instance.modelState.get();
    bool hidesState = state && typeid(*state) != typeid(AtomicState);
    instance.doubt = hidesState && !*verdict.doubt ? "has state from allocateState()" : verdict.doubt;
    bool speculates = verdict.speculates && !hidesState;
    if (!speculates)
        announce(maker, instance);
    weft_type type = kernelType(instance, speculates);
    weft_id object;
    weft_status status = weft_add_objects(project.sim, &type, 1, &instance, &object);
    if (!status && verdict.needsOneRank)
        status = weft_place(project.sim, object, 0);
    if (!status && !instance.registration.parallel) {
        weft_cells_ask_short_outputs(project.cells);
        status = takePriority(project);
    }
    if (status)
        return status;
    weft_identify(project.sim, fingerprint, strlen(fingerprint));
    return weft_devs_add_object(weft_cells_devs(project.cells), weft_settings_parent(instance.settings),
                                instance.name.c_str(), object, instance.links.data(), instance.links.data());
}

static void make(void *context, weft_settings *settings, weft_made *made)
try {
    Maker &maker = *static_cast<Maker *>(context);
    string name = weft_settings_name(settings);
    Instance &instance = *new Instance{*maker.project,
                                       *maker.registration,
                                       settings,
                                       name,
                                       name + "@" + maker.registration->name,
                                       streamOf(name),
                                       ModelId(maker.project->classicAtomics)};
    {
        lock_guard<mutex> held(library.lock);
        library.instances.insert(&instance);
    }
    if (!construct(instance))
        return weft_setting_error(settings, nullptr,
                                  ("cannot construct " + instance.title + ": " + instance.failure).c_str());
    listPorts(instance);
    made->type = &instance.outline;
    made->model = instance.model = addToModel(maker, instance);
} catch (const exception &exception) {
    weft_setting_error(settings, nullptr, exception.what());
}

template <class T> static T *reserve(weft_sim *sim, const T &value)
{
    void *room = weft_reserve(sim, nullptr, sizeof value);
    if (!room)
        throw bad_alloc();
    return new (room) T(value);
}

/* Globals would carry one simulation's values into the next, as in a sweep, and the loader gives a library
 * fresh ones only under another name. */
static weft_status registerFromCopy(weft_cells *cells)
{
    Dl_info self = {};
    string path = string(getenv("TMPDIR") ? getenv("TMPDIR") : "/tmp") + "/weft-atomics-XXXXXX";
    int from = dladdr(fingerprint, &self) ? open(self.dli_fname, O_RDONLY | O_CLOEXEC) : -1,
        to = mkstemp(&path[0]);
    ssize_t copied;
    while ((copied = sendfile(to, from, nullptr, 1 << 30)) > 0)
        ;
    string problem = strerror(errno);
    void *copy = copied ? nullptr : dlopen(path.c_str(), RTLD_NOW | RTLD_LOCAL);
    close(from);
    close(to);
    unlink(path.c_str());
    void *entry = copy ? dlsym(copy, "weft_plugin") : nullptr;
    if (!entry)
        return weft_raise(weft_cells_sim(cells), WEFT_ERROR_IO,
                          "cannot load a copy of it, for fresh globals: %s",
                          copied ? problem.c_str() : dlerror());
    return reinterpret_cast<decltype(&weft_plugin)>(entry)(cells);
}

static weft_status registerTypes(weft_cells *cells)
{
    static std::atomic<bool> used;
    if (used.exchange(true) && hasGlobals)
        return registerFromCopy(cells);
    static once_flag registered;
    call_once(registered, [] { MainSimulator::Instance().registerNewAtomics(); });
    weft_sim *sim = weft_cells_sim(cells);
    Project *project = reserve(sim, Project{cells, sim, atof(weft_get(sim, "max-steps")), 0, Order()});
    weft_status status = WEFT_OK;
    for (const Registration &registration : library.registrations)
        if (!status)
            status = weft_cells_register_maker(cells, registration.name.c_str(), make,
                                               reserve(sim, Maker{project, &registration, false}));
    return status;
}

} // namespace weft_cdpp

ModelAdmin::ModelAdmin(bool parallel) : isParallel(parallel)
{
}

int ModelAdmin::registerAtomic(const NewFunction &function, const string &name)
{
    for (const weft_cdpp::Verdict *verdict = weft_cdpp::verdicts; verdict->construct; verdict++)
        if (verdict->construct == function.construct)
            weft_cdpp::library.registrations.push_back({name, verdict, isParallel});
    return int(weft_cdpp::library.registrations.size());
}

ModelAdmin &SingleModelAdm::Instance()
{
    static ModelAdmin admin(false);
    return admin;
}

ModelAdmin &SingleParallelModelAdm::Instance()
{
    static ModelAdmin admin(true);
    return admin;
}

weft_status weft_plugin(weft_cells *cells)
try {
    return weft_cdpp::registerTypes(cells);
} catch (...) {
    return weft_raise(weft_cells_sim(cells), WEFT_ERROR_MODEL, "registerNewAtomics threw an exception");
}
