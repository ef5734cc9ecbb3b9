/* A unit's zip archive, unpacked into a private folder. */
#ifndef WC_ARCHIVE_H
#define WC_ARCHIVE_H

#include <limits.h>

#include "host/keeper.h"
#include "host/report.h"

struct wc_folder {
    char path[PATH_MAX]; /* absolute; empty if there is none */
    struct wc_keeper keeper;
    uint64_t fingerprint; /* of the files' contents */
    bool has_companions;  /* resources or further libraries, which the unit may open at any time */
};

/* Leaves nothing behind if it fails. */
bool wc_unpack(const char *archive, struct wc_folder *folder, struct wc_report *report);
void wc_remove_folder(struct wc_folder *folder);

#if defined(__x86_64__)
#define WC_PLATFORM "x86_64-linux"
#elif defined(__aarch64__)
#define WC_PLATFORM "aarch64-linux"
#elif defined(__i386__)
#define WC_PLATFORM "x86-linux"
#else
#define WC_PLATFORM "unknown-linux"
#endif
#define WC_BINARIES_3 "binaries/" WC_PLATFORM "/"
#define WC_BINARIES_2 (sizeof(void *) == 8 ? "binaries/linux64/" : "binaries/linux32/")

#endif
