/* Opening a project's data files as Windows did. The linker sends a project's calls of f to __wrap_f. */
#include <dirent.h>
#include <unistd.h>

#include <algorithm>

#include "strutil.h"

extern "C" FILE *__real_fopen(const char *path, const char *mode);

/* With either slash, and its last part in any letter case. The least match wins, so that runs agree. */
static string pathOnDisk(string path)
{
    if (!access(path.c_str(), F_OK))
        return path;
    replace(path.begin(), path.end(), '\\', '/');
    string folder = path.substr(0, path.rfind('/') + 1), wanted = lowerCase(path.substr(folder.size())),
           found;
    DIR *entries = opendir(folder.empty() ? "." : folder.c_str());
    if (!entries)
        return path;
    while (const dirent *entry = readdir(entries))
        if (lowerCase(entry->d_name) == wanted && (found.empty() || entry->d_name < found))
            found = entry->d_name;
    closedir(entries);
    return found.empty() ? path : folder + found;
}

/* A text file whose first line ends in CR LF is read through a copy with plain newlines. */
static FILE *withPlainNewlines(FILE *file)
{
    if (fseek(file, 0, SEEK_SET)) /* a pipe */
        return file;
    int previous = 0, next;
    while ((next = getc(file)) > 0 && next != '\n')
        previous = next;
    rewind(file);
    FILE *copy = previous == '\r' && next == '\n' ? tmpfile() : nullptr;
    if (!copy)
        return file;
    for (previous = getc(file); previous != EOF; previous = next)
        if ((next = getc(file)) != '\n' || previous != '\r')
            putc(previous, copy);
    fclose(file);
    if (!ferror(copy) && !fseek(copy, 0, SEEK_SET))
        return copy;
    fclose(copy);
    return nullptr;
}

extern "C" FILE *__wrap_fopen(const char *path, const char *mode)
{
    if (!path || *mode != 'r')
        return __real_fopen(path, mode);
    FILE *file = __real_fopen(pathOnDisk(path).c_str(), mode);
    return file && !strpbrk(mode, "b+") ? withPlainNewlines(file) : file;
}
