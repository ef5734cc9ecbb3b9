/* Puts a file of the source tree into the program, as a string. The Makefile lists the dependency. */
#ifndef APP_EMBED_H
#define APP_EMBED_H

#define EMBED(name, path)                                                                                    \
    __asm__(".pushsection .rodata\n" #name ":\n.incbin \"" path "\"\n.byte 0\n.popsection");                 \
    extern const char name[] __attribute__((visibility("hidden"))) // NOLINT(bugprone-macro-parentheses)

#endif
