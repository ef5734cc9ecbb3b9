/* The driver for ordinary builds: prints what becomes of each file given. */
#include <stdio.h>

#include "fuzz.h"

int main(int argc, char **argv)
{
    static uint8_t data[1 << 16];
    for (int i = 1; i < argc; i++) {
        FILE *file = fopen(argv[i], "rb");
        fuzz_require(file, "the input can be opened");
        size_t size = fread(data, 1, sizeof data, file);
        fuzz_require(feof(file), "the input was read whole");
        fclose(file);
        weft_status status = fuzz_input(data, size);
        puts(status == WEFT_OK ? "accepted" : status == WEFT_ERROR_USAGE ? "refused" : "failed");
    }
    return 0;
}
